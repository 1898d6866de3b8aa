// The plots with their captions, as `grid_state` in bilinred/dashboard/parts/plots.py describes them.
// The captions and the legend are HTML in which the server has escaped all text.
const FORMATS = [["svg", "SVG"], ["pdf", "PDF"], ["png", "PNG"]]
// A hand moves the pointer this far during a click. More is a drag.
const CLICK_PIXELS = 4

// `send` takes a click on a plot, or the wish to download one.
function plotGrid(send) {
  const legend = element("div", {className: "shared-legend"}), grid = element("div", {className: "grid"})
  const code = element("div", {className: "code", role: "region", ariaLabel: "The algorithm", tabIndex: 0})
  const box = element("div", {className: "plots"}, legend, grid, code)
  const cells = new Map(), root = document.documentElement
  let waiting = null

  // Making a figure takes a while. Of the states that arrive meanwhile, only the last is drawn.
  async function show(state, part) {
    const isDrawing = waiting != null
    waiting = [state, part]
    if (isDrawing) return
    root.toggleAttribute("data-drawing", true)
    try {
      for (let drawn; drawn != waiting;) await draw(...(drawn = waiting))
    } finally {
      waiting = null
      root.toggleAttribute("data-drawing", false)
    }
  }

  async function draw(state, part) {
    const keys = state.plots.map((plot) => `${plot.name} ${plot.figure}`)
    for (const [key, old] of cells) {
      if (!keys.includes(key) && cells.delete(key)) old.remove()
    }
    box.classList.toggle("dimmed", Boolean(state.dimmed))
    writeHtml(legend, state.legend ?? "")
    writeHtml(code, state.code ?? "")
    await Promise.all(state.plots.map((plot, index) => {
      if (!cells.has(keys[index])) cells.set(keys[index], cell(plot.name, send))
      const {figure, show} = cells.get(keys[index])
      if (grid.children[index] != figure) grid.insertBefore(figure, grid.children[index] ?? null)
      return show(plot, part)
    }))
  }
  return {box, show}
}

function writeHtml(target, html) {
  if (target.written != html) target.innerHTML = target.written = html
}

function cell(name, send) {
  const text = element("span"), frame = element("div", {className: "frame"})
  const enlarge = element("button", {className: "enlarge"})
  const download = element("button", {className: "download"})
  const formats = menuFor(download, () => FORMATS, (format) => send({plot: name, format, frame: shownFrame}))
  const tools = element("span", {className: "tools"}, download, formats, enlarge)
  const figure = element("figure", {}, element("figcaption", {}, tools, text), frame)
  const removed = new AbortController()
  let live, showFrame, takesClicks, pressed
  figure.dataset.name = name

  async function show(plot, part) {
    writeHtml(text, plot.caption)
    const title = text.firstChild?.textContent ?? ""
    download.ariaLabel = `Download: ${title}`
    enlarge.ariaLabel = `Fill the screen: ${title}`
    figure.dataset.share = plot.share
    takesClicks = plot.clicks
    if (live == null) {
      // Bokeh draws only into an element that is on the page.
      while (!frame.isConnected) await new Promise((resume) => setTimeout(resume, 10))
      live = await liveFigure(frame, plot, part)
      showFrame = playFilm(live.view.model, text, removed.signal)
    } else {
      live.draw(plot.patch, part)
    }
    showFrame()
  }

  function remove() {
    removed.abort()
    live?.remove()
    figure.remove()
  }

  // As a popover it lies above everything, and the controls still take the keyboard.
  const toggle = () => figure.popover ? figure.hidePopover() : Object.assign(figure, {popover: "auto"}).showPopover()
  figure.addEventListener("beforetoggle", (event) => { enlarge.ariaPressed = event.newState == "open" })
  figure.addEventListener("toggle", (event) => { if (event.newState == "closed") figure.popover = null })
  Object.assign(download, {title: "Download as SVG, PDF or PNG"})
  Object.assign(enlarge, {title: "Fill the screen; Esc to leave", ariaPressed: false, onclick: toggle})
  text.onclick = toggle
  frame.addEventListener("pointerdown", (event) => { pressed = event }, {capture: true})
  frame.onclick = (event) => {
    const dragged = Math.hypot(event.clientX - pressed?.clientX, event.clientY - pressed?.clientY) > CLICK_PIXELS
    if (dragged || event.composedPath().some((part) => part.classList?.contains("bk-Toolbar"))) return
    if (!takesClicks) return toggle()
    const point = live?.at(event)
    if (point) send({plot: name, ...point})
  }
  return {figure, show, remove}
}
