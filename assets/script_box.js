// A script to read and copy. Browsers allow copying only soon after a click, and only on
// localhost or https; otherwise the text is selected for the keyboard.
export function render({model}) {
  const box = document.createElement("div")
  box.className = "script"
  box.innerHTML = '<p role="status"></p><textarea readonly aria-label="Python script" wrap="off"></textarea>'
  const [note, area] = box.children

  async function show() {
    area.value = model.text
    if (!model.text) return
    try {
      await navigator.clipboard.writeText(model.text)
      note.textContent = "Copied. This script prints the numbers on screen."
    } catch {
      area.select()
      note.textContent = "This script prints the numbers on screen. Select it and press Ctrl+C."
    }
  }
  model.on("copies", show)
  show()
  return box
}
