// The plots with their captions. A Bokeh Div would lay the whole page out again at each new text.
// The captions are HTML in which the server has escaped all text.
export function render({model, view}) {
  model.on("after_render", () => view.child_views.forEach(layOutAlone))
  const grid = document.createElement("div")
  grid.className = "plots"

  grid.append(...model.get_child("plots").map((element, index) => {
    const plot = view.model.data.plots[index]
    const [cell, caption, frame] = ["figure", "figcaption", "div"].map((tag) => document.createElement(tag))
    const write = () => { caption.innerHTML = plot.tags[0] ?? "" }
    plot.properties.tags.change.connect(write)
    write()
    frame.append(element)
    cell.append(caption, frame)
    return cell
  }))
  return grid
}

// When a tick label changes width, Bokeh lays out the whole page. A plot's cell never depends on
// the plot, so it can be laid out alone, which is several times quicker.
function layOutAlone(plot) {
  const steps = ["measure_layout", "update_bbox", "_compute_layout", "after_layout"]
  if (steps.every((step) => typeof plot[step] == "function")) {
    plot.compute_layout = () => {
      steps.forEach((step) => plot[step]())
      plot._layout_computed = true
    }
    // Bokeh can note a new size without laying the plot out for it, which cuts off its axis.
    plot.cellWatcher ??= new ResizeObserver(() => {
      if (plot.layout != null && plot.el.offsetHeight) plot.compute_layout()
    })
    plot.cellWatcher.observe(plot.el)
  }
}

// Bokeh asks the style sheets about every colour and font at each paint, which takes a quarter of
// the time. This page sets none of them there.
const visuals = window.Bokeh?.require("core/visuals/visual")?.VisualProperties?.prototype
if (visuals?._get_css_value) {
  visuals._get_css_value = () => ""
}
