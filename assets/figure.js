// One Bokeh figure, in a document of its own, as `for_browser` in bilinred/_charts/live.py gives it.
// `part` returns the figure's JSON, or an array in base 64, by its key.
async function liveFigure(frame, {name, figure, patch}, part) {
  const item = JSON.parse(part(figure)), applied = new Map()
  let plot

  // Only what has changed is set, so that Bokeh paints no more than it must.
  function draw(patch, part) {
    const events = [], buffers = new Map()
    // Equal arrays have one key. Each gets its own buffer, since a film changes them in place.
    function withBuffer(_, value) {
      if (value?.type != "bytes") return value
      const id = String(buffers.size)
      buffers.set(id, fromBase64(part(value.data.id)).buffer)
      return {...value, data: {id}}
    }
    for (const event of patch) {
      const key = `${event.model.id}.${event.attr}`, text = JSON.stringify(event)
      if (applied.get(key) != text) events.push(JSON.parse(text, withBuffer))
      applied.set(key, text)
    }
    plot.document.apply_json_patch({events}, buffers)
  }

  function fill(model) {
    plot = Object.assign(model, {name})
    plot.document.hasNoCssValues = true
    followStyle(plot, frame)
    draw(patch, part)
  }

  // A figure that is filled before it has a view is laid out and painted once, and not three times.
  const own = bokehModule("document/document")?.Document?.from_json(item.doc)
  if (own) fill(own.roots()[0])
  const views = await (own ? Bokeh.embed.add_document_standalone(own, frame) : Bokeh.embed.embed_item(item, frame))
  const view = views.roots.find((root) => "x_range" in root.model)
  if (!own) fill(view.model)
  leaveSwipesToThePage(view)
  // A hidden frame has no transitions, but gets a size when it is shown.
  const sizes = new ResizeObserver(frame.ontransitionend = () => followStyle(plot, frame))
  sizes.observe(frame)

  return {
    view,
    draw,
    // Returns the data coordinates under the pointer, or nothing outside the axes.
    at({clientX, clientY}) {
      const {left, top} = view.el.getBoundingClientRect(), [x, y] = [clientX - left, clientY - top]
      if (view.frame.bbox.contains(x, y)) return {x: view.frame.x_scale.invert(x), y: view.frame.y_scale.invert(y)}
    },
    remove() {
      Bokeh.documents.splice(Bokeh.documents.indexOf(plot.document), 1)
      sizes.disconnect()
      views.clear()
    },
  }
}

// The figure takes the colour and the type of the text around it.
function followStyle(plot, frame) {
  const {color, fontSize, fontFamily} = getComputedStyle(frame), style = color + fontSize
  if (!color || frame.dataset.style == style) return
  frame.dataset.style = style
  for (const part of [...plot.left, ...plot.below, ...plot.right, ...plot.center]) {
    if (part.grid_line_color) part.grid_line_color = color
    for (const text of "axis_label" in part ? ["major_label_text", "axis_label_text"] : []) {
      part.setv({[`${text}_color`]: color, [`${text}_font`]: fontFamily, [`${text}_font_size`]: fontSize})
    }
  }
}

// Bokeh would take a swipe for a pan, and a page of plots could not be scrolled.
function leaveSwipesToThePage(view) {
  if (matchMedia("(pointer: coarse)").matches) view.model.toolbar.active_drag = null
  const surface = view.canvas_view?.events_el
  if (surface) surface.style.touchAction = "pan-y pinch-zoom"
}

// Bokeh asks the style sheets about every colour and font at each paint, which takes a quarter of
// the time. This page sets none of them there, though a host's own figures may.
const visuals = bokehModule("core/visuals/visual")?.VisualProperties?.prototype
const askStyleSheets = visuals?._get_css_value
if (askStyleSheets && !askStyleSheets.isSparing) {
  visuals._get_css_value = Object.assign(function (name) {
    return this.obj?.model?.document?.hasNoCssValues ? "" : askStyleSheets.call(this, name)
  }, {isSparing: true})
}
