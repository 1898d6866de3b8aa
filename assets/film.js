let shownFrame = null

// Plays a plot's film in the browser. The frames are in a data source among its y range's tags, and
// the player in form.js names the frame.
function playFilm(plot, caption, signal) {
  const [film] = plot.y_range.tags
  if (film == null) return () => {}
  const source = (layer) => plot.document.get_model_by_name(layer)
  const frameOf = (count) => Math.min(shownFrame, count - 1)

  function show() {
    const [layers, rows, frames] = ["layer", "row", "frames"].map((name) => film.get_column(name) ?? [])
    if (shownFrame == null || !layers.length) return
    const [times] = frames, k = frameOf(times.length)
    for (let index = 1; index < layers.length; index++) {
      const [layer, column] = layers[index].split("."), size = frames[index].length / times.length
      // Bokeh's own arrays cannot be sliced.
      const frame = new Float32Array(frames[index].buffer, frames[index].byteOffset + 4 * k * size, size)
      const data = source(layer).get_column(column)
      if (layer == "rules") data[rows[index]] = frame[0]
      else if (data[rows[index]]?.length == size) data[rows[index]].set(frame)
      source(layer).change.emit()
    }
    const note = [...caption.querySelectorAll(".note")].find((one) => one.textContent.startsWith("t = "))
    if (note) note.textContent = `t = ${Number(times[k].toPrecision(3))}`
  }

  addEventListener("bilinred-frame", show, {signal})
  return show
}
