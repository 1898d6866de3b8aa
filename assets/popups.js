// Help, menus and downloads. Popovers lie above the whole page, so no drawer can clip them.

// Beside its anchor, on the side that is preferred if there is room, and inside the window.
function place(popup, anchor, above) {
  Object.assign(popup.style, {inset: "auto", left: "0", top: "0", margin: "0"})
  const box = anchor.getBoundingClientRect(), {width, height} = popup.getBoundingClientRect()
  const [over, under] = [box.top - height - 4, box.bottom + 4]
  const top = (above ? over >= 0 : under + height > innerHeight) ? over : under
  popup.style.left = `${Math.max(4, Math.min(box.left, innerWidth - width - 4))}px`
  popup.style.top = `${Math.max(4, top)}px`
}

// Beside its anchor, or beside the panel that holds it, wherever it hides the least of any button.
function placeHelp(popup, anchor) {
  place(popup, anchor, true)
  const near = anchor.getBoundingClientRect(), {width, height, left} = popup.getBoundingClientRect()
  const host = anchor.getRootNode().host, panel = host?.getBoundingClientRect() ?? near
  const roots = [...host?.getRootNode().querySelectorAll("[id]") ?? []].map((part) => part.shadowRoot ?? part)
  const buttons = roots.flatMap((root) => [...root.querySelectorAll("button")]).map((one) => one.getBoundingClientRect())
  const shared = (from, size, start, end) => Math.max(0, Math.min(from + size, end) - Math.max(from, start))
  const hidden = ([x, y]) => buttons.reduce((sum, box) => sum + shared(x, width, box.left, box.right) * shared(y, height, box.top, box.bottom), 0)
  const places = [0, 30, 60, 90].flatMap((gap) => [
    [left, near.top - height - 4 - gap], [left, near.bottom + 4 + gap], [panel.right + 4, near.top + gap],
    [near.right + 4 + gap, near.top], [near.left - width - 4 - gap, near.bottom - height], [panel.right + 4, near.top - gap],
  ]).filter(([x, y]) => x >= 0 && y >= 0 && x + width <= innerWidth && y + height <= innerHeight)
  const [best] = places.toSorted((one, other) => hidden(one) - hidden(other))
  if (best) Object.assign(popup.style, {left: `${best[0]}px`, top: `${best[1]}px`})
}

// Help opens on hover and on keyboard focus. A tap opens it too, unless it has another meaning.
function helpFor(anchor, text, opensOnClick) {
  const popup = element("div", {className: "help", popover: "auto", role: "tooltip"})
  let timer
  const hide = () => {
    clearTimeout(timer)
    if (popup.matches(":popover-open")) popup.hidePopover()
  }
  const show = () => {
    if (!anchor.isConnected || !text()) return
    popup.textContent = text()
    if (!popup.matches(":popover-open")) popup.showPopover()
    placeHelp(popup, anchor)
  }
  const soon = () => {
    clearTimeout(timer)
    timer = setTimeout(show, opensOnClick ? 0 : 700)
  }
  anchor.addEventListener("pointerenter", (event) => event.pointerType == "mouse" && soon())
  anchor.addEventListener("pointerleave", (event) => event.pointerType == "mouse" && hide())
  anchor.addEventListener("focus", () => anchor.matches(":focus-visible") && soon())
  anchor.addEventListener("blur", hide)
  anchor.addEventListener("click", opensOnClick ? show : hide)
  return popup
}

// `options` returns pairs of a value and its label.
function menuFor(button, options, choose) {
  const popup = element("div", {className: "menu", popover: "auto"})
  button.popoverTargetElement = popup
  popup.addEventListener("beforetoggle", (event) => {
    if (event.newState != "open") return
    const item = ([value, label]) => element("button", {onclick() {
      popup.hidePopover()
      choose(value)
    }}, label)
    popup.replaceChildren(...options().map(item))
    popup.style.opacity = 0
  })
  popup.addEventListener("toggle", (event) => {
    if (event.newState != "open") return
    place(popup, button, false)
    popup.style.opacity = 1
    popup.firstChild?.focus()
  })
  popup.onkeydown = (event) => {
    const next = {ArrowDown: event.target.nextSibling, ArrowUp: event.target.previousSibling}
    if (!(event.key in next)) return
    event.preventDefault()
    next[event.key]?.focus()
  }
  return popup
}

function fromBase64(text) {
  const characters = atob(text), bytes = new Uint8Array(characters.length)
  for (let k = 0; k < bytes.length; k++) bytes[k] = characters.charCodeAt(k)
  return bytes
}

function save({file, content}) {
  const link = element("a", {href: URL.createObjectURL(new Blob([fromBase64(content)])), download: file})
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
}
