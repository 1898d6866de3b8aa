// The page of bilinred/dashboard/session/component.py. A part has a `box`, may `show` the state of its name and
// `receive` messages, and is given a function that sends its own.
function render({model, view}) {
  const isNew = view.page == null
  const {box, parts} = view.page ??= page((part) => (content) => model.send_msg({...content, part}), view)
  for (const [name, part] of Object.entries(parts).filter(([_, part]) => part.show)) {
    const show = () => model[name] && part.show(JSON.parse(model[name]))
    model.on(name, show)
    show()
  }
  const receive = (message) => parts[message.part].receive(message)
  // Panel keeps this one handler when it renders the view again.
  if (isNew) model.on("msg:custom", receive)
  model.on("message", () => receive(model.message[1]))
  model.on("remove", () => Object.values(parts).forEach((part) => part.remove?.()))
  return box
}

function page(sender, view) {
  const drawer = element("button", {className: "drawer"})
  const theme = element("button", {className: "theme", ariaLabel: "Toggle theme", title: "Light or dark"})
  const header = element("header", {}, drawer, element("b", {}, "bilinred"))
  const aside = element("aside", {ariaLabel: "Settings"}), main = element("main")
  const scroller = element("div", {className: "main-scroll"}, main)
  const box = element("div", {className: "page"}, header, aside, scroller)
  const phone = matchMedia("(max-width: 599px)"), parts = {}, hosts = {}
  let isSlide = null

  function add(parent, name, style, make, className) {
    parts[name] = make(sender(name))
    hosts[name] = mount(parent, name, style, parts[name].box, className)
  }
  const addForm = (parent, name, arrangement, className) => add(parent, name, "form", (send) => form(arrangement, send), className)

  function openDrawer(open) {
    aside.hidden = !open
    Object.assign(drawer, {ariaLabel: open ? "Close drawer" : "Open drawer", ariaExpanded: open})
  }
  drawer.onclick = () => openDrawer(aside.hidden)
  scroller.onclick = () => { if (phone.matches || box.classList.contains("narrow")) openDrawer(false) }

  box.hidden = true // until it is known whether it has a header
  const tab = tabOf(box, sender("window"), view)
  theme.onclick = tab.toggleTheme
  parts.window = {...tab, show(state) {
    box.hidden = false
    tab.show(state)
    if (state.slide == isSlide) return
    if (state.boxed) {
      box.classList.add("boxed")
      for (const host of [hosts.tabs, hosts.dock]) host.classList.add("in-box")
      followWidth(box, (isNarrow) => openDrawer(!isNarrow && !phone.matches))
    }
    isSlide = state.slide
    openDrawer(!isSlide && !phone.matches)
    hosts.plots.classList.toggle("on-slide", isSlide)
    hosts.status.classList.toggle("under-slide", isSlide)
  }}
  parts.download = {receive: save}

  addForm(header, "header", "header")
  header.append(theme)
  addForm(aside, "sidebar", "column")
  add(aside, "uploads", "uploads", (send) => uploads(send, () => tab.state().upload_limit))
  addForm(aside, "files", "column")
  add(aside, "reduced", "uploads", (send) => uploads(send, () => tab.state().upload_limit, "Upload a reduced model"))
  addForm(main, "tabs", "row")
  addForm(main, "heading", "slide heading")
  addForm(main, "words", "slide words", "after-plots")
  add(main, "status", "status", statusBar)
  add(main, "plots", "plots", livePlots)
  addForm(main, "levers", "slide levers")
  addForm(main, "toolbar", "toolbar")
  addForm(main, "dock", "dock")
  parts.bulk = {show: parts.plots.showBulk}
  const files = parts.files
  parts.files = {...files, show(state) {
    hosts.reduced.hidden = state.controls.length == 0
    hosts.uploads.hidden = hosts.reduced.hidden || !tab.state()?.takes_models
    files.show(state)
  }}
  return {box, parts}
}

// A state and its bulk arrive one after the other.
function livePlots(send) {
  const grid = plotGrid(send)
  let state = null, bulk = {}
  function draw(newState, newBulk) {
    [state, bulk] = [newState, newBulk]
    const parts = {...bulk, ...state?.parts}
    if (state?.bulk.every((key) => key in bulk)) grid.show(state, (key) => parts[key])
  }
  return {box: grid.box, show: (state) => draw(state, bulk), showBulk: (bulk) => draw(state, bulk), remove: () => grid.show({plots: []})}
}
