// The status sentence with its progress bar and Stop button. Text is only ever set as text.
export function render({model, view}) {
  const bar = document.createElement("div")
  bar.className = "status"
  bar.innerHTML = '<p role="status"><strong></strong> <span></span></p><button></button><progress></progress>'
  const [notice, text, button, progress] = ["strong", "span", "button", "progress"].map(
    (tag) => bar.querySelector(tag))
  progress.setAttribute("aria-label", "Progress")
  button.onclick = () => model.send_msg(button.textContent)

  function show() {
    const now = model.now
    Object.assign(bar.dataset, {state: now.state, tone: now.tone, address: now.address})
    notice.textContent = now.notice
    text.textContent = now.text
    button.textContent = now.state == "stopped" ? "Resume" : "Stop"
    if (now.fraction == null) {
      progress.removeAttribute("value")
    } else {
      progress.value = now.fraction
    }
  }
  model.on("now", show)
  show()

  // On a phone the controls would open on top of the plots.
  if (window.matchMedia("(max-width: 599px)").matches) {
    view.root.model.data.sidebar_open = false
  }
  return bar
}
