// An exported file, as bilinred/dashboard/takeaways/export describes it. This stands in for the server: it
// answers the page's own controls with the scene that was computed for their values.
function showFile({sheets, parts, page, large}) {
  const isLesson = sheets[0].title != null
  const main = element("main", {className: isLesson ? "lesson" : "dashboard"})
  let sheet, values, scene, timer = null
  if (large) document.documentElement.style.setProperty("--type", 1.4)
  const dark = matchMedia("(prefers-color-scheme: dark)")
  dark.onchange = () => document.documentElement.classList.toggle("dark", dark.matches)
  dark.onchange()
  document.body.append(main)

  // Returns a function that shows controls. Its `box` is their element.
  function addForm(parent, id, arrangement, className) {
    let acknowledged = 0
    const {box, show} = form(arrangement, async (message) => {
      await null // the control finishes its event first, as it would while a server answers
      acknowledged = message.number ?? acknowledged
      if (message.name) receive(message)
      if (message.finished != false) remember()
    })
    mount(parent, id, "form", box, className)
    return Object.assign((controls) => show({controls, acknowledged}), {box})
  }

  const forms = {}, plots = plotGrid(() => {}), status = statusBar(() => {})
  if (isLesson) {
    const options = sheets.map(({title}, k) => [k + 1, `${k + 1}. ${title}`])
    addForm(document.querySelector("header"), "slides", "header")([{kind: "menu", name: "Slides", label: "Slides", help: "Go to a slide.", options}])
    forms.heading = addForm(main, "heading", "slide heading")
    forms.words = addForm(main, "words", "slide words", "after-plots")
  } else {
    const aside = main.appendChild(element("aside")), narrow = matchMedia("not (min-width: 800px)")
    forms.words = addForm(aside, "words", "column")
    forms.levers = addForm(aside, "levers", "column")
    forms.about = addForm(aside, "about", "column")
    narrow.onchange = () => { forms.levers.box.className = `form ${narrow.matches ? "dock" : "column"}` }
    narrow.onchange()
  }
  mount(main, "status", "status", status.box, isLesson ? "under-slide" : "")
  mount(main, "plots", "plots", plots.box, isLesson ? "on-slide" : "")
  if (isLesson) forms.levers = addForm(main, "levers", "slide levers")
  else forms.toolbar = addForm(main, "toolbar", "toolbar")

  function show() {
    const entries = Object.entries(sheet.grid)
    scene = sheet.scenes[entries.reduce((index, [name, stops]) => index * stops.length + stops.indexOf(values[name]), 0)]
    const labelled = (control) => control.name == "play" && timer != null ? {...control, label: "Pause"} : control
    for (const [name, showControls] of Object.entries(forms)) showControls(scene[name].map(labelled))
    status.show(scene.status)
    plots.show(scene.plots, (key) => parts[key])
  }

  // A number goes to the nearest that was computed. Anything else leaves the control where it is.
  function move(name, value) {
    const stops = Object.hasOwn(sheet.grid, name) ? sheet.grid[name] : []
    const distance = (stop) => Math.abs(stop - value)
    if (stops.includes(value)) values[name] = value
    else if (typeof stops[0] == "number" && String(value).trim() && Number.isFinite(Number(value))) {
      values[name] = stops.reduce((best, stop) => distance(stop) < distance(best) ? stop : best)
    }
  }

  function open({page: number, ...moves}) {
    if (sheets[number - 1]) page = Number(number)
    sheet = sheets[page - 1]
    values = {...sheet.opening}
    for (const [name, value] of Object.entries(moves)) move(name, value)
  }

  function playFrom(step) {
    values.step = step
    timer = step == sheet.grid.step.at(-1) ? null : setTimeout(() => {
      playFrom(step + 1)
      show()
    }, 1000 * sheet.replay[step])
  }

  function receive({name, value}) {
    const wasPlaying = timer != null
    clearTimeout(timer)
    timer = null
    if (name == "Slides") open({page: value})
    else if (scene.turns[name]) open(scene.turns[name])
    else if (name != "play") move(name, value)
    else if (!wasPlaying) playFrom(values.step == sheet.grid.step.at(-1) ? 0 : values.step)
    show()
  }

  // The address's fragment has the slide and the moves, for a reload or a link.
  function remember() {
    const moved = Object.entries(values).filter(([name, value]) => value != sheet.opening[name])
    try {
      history.replaceState(null, "", `#${new URLSearchParams(isLesson ? [["page", page], ...moved] : moved)}`)
    } catch {
      // A sandboxed frame may not.
    }
  }

  function recall() {
    clearTimeout(timer)
    timer = null
    open(Object.fromEntries(new URLSearchParams(location.hash.slice(1))))
    show()
  }
  addEventListener("hashchange", recall)
  recall()
}
