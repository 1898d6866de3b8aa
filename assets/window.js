// What belongs to the whole tab: the history, the size of the type, and the connection.
const LARGE_TYPE = 1.4
const YEAR_SECONDS = 365 * 24 * 3600
const RETRY_MS = 1500
const DIM_AFTER_MS = 700
// A connection can die without closing, so the server is asked for a sign of life after a move.
const CHECK_AFTER_MS = 3000, ANSWER_MS = 8000

export function render({model, view}) {
  const root = document.documentElement
  const setType = () => root.style.setProperty("--type", model.large ? LARGE_TYPE : 1)
  model.on("large", setType)
  setType()
  if (model.embedded) {
    reportDrawn(model, view)
    return document.createElement("span")
  }
  // The Material page's parameters, which Panel has no public way to reach. Without them, the theme
  // stays out of the address and the drawer stays open.
  const page = view.root?.model?.data ?? {}
  onMessage(model, view, (move) => recordMove(move, page))
  if (!view.isWatching) {
    view.isWatching = true
    followHistory(model, page)
    dimWhileUnanswered()
    watchConnection(view.model?.document)
    // On a phone the controls would open on top of the plots.
    const setDrawer = () => { page.sidebar_open = !model.slide && !matchMedia("(max-width: 599px)").matches }
    model.on("slide", setDrawer)
    setDrawer()
    // The server reads the cookie, so that another link opens in large type from the first paint.
    const remember = () => { document.cookie = `bilinred-large=${model.large}; path=/; max-age=${YEAR_SECONDS}; samesite=lax` }
    model.on("large", remember)
    if (model.large) remember()
  }
  return document.createElement("span")
}

// Panel drops a notebook's updates until the cell is in Bokeh's index. If this report never comes,
// the kernel starts sending after a while anyway.
function reportDrawn(model, view) {
  if (window.Bokeh?.index?.[view.root?.model?.id]) model.send_msg("drawn")
  else setTimeout(() => reportDrawn(model, view), 100)
}

// The plots and the status are of the last setting until the server answers, which takes a crowded
// one a while.
function dimWhileUnanswered() {
  const dim = (opacity) => document.documentElement.style.setProperty("--answered", opacity)
  let timer = null
  addEventListener("bilinred-move", () => { timer ??= setTimeout(dim, DIM_AFTER_MS, 0.4) })
  addEventListener("bilinred-answer", () => {
    clearTimeout(timer)
    timer = null
    dim(1)
  })
}

const bare = () => location.search.replace(/&theme=\w+/, "")
const themed = (address, page) => address + (page.dark_theme ? "&theme=dark" : "")

function recordMove(move, page) {
  if (move.new && move.address != bare()) history.pushState(null, "", themed(move.address, page))
  else history.replaceState(null, "", themed(move.address, page))
}

function followHistory(model, page) {
  const writeTheme = () => history.replaceState(null, "", themed(bare(), page))
  page.properties?.dark_theme?.change.connect(writeTheme)
  addEventListener("popstate", () => {
    writeTheme()
    model.send_msg(bare())
  })
}

function watchConnection(bokehDocument) {
  const root = document.documentElement
  // One of the server's own files, if it sends any, since asking for the page builds a new one.
  const probe = document.querySelector("script[src*='bokeh']")?.src ?? location.pathname
  let closed = false, timer

  function setLost(lost) {
    if (lost == "lost" in root.dataset) return
    root.toggleAttribute("data-lost", lost)
    root.style.setProperty("--fresh", lost ? 0.3 : 1)
    dispatchEvent(new Event("bilinred-connection"))
  }

  async function check() {
    const options = {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(ANSWER_MS)}
    const answers = await fetch(probe, options).then((reply) => reply.ok || reply.status == 405, () => false)
    if (answers && closed) return location.reload()
    setLost(!answers)
    if (!answers) checkIn(RETRY_MS)
  }

  function checkIn(milliseconds) {
    clearTimeout(timer)
    timer = setTimeout(check, milliseconds)
  }

  bokehDocument?.on_event?.("connection_lost", () => {
    closed = true
    setLost(true)
    checkIn(RETRY_MS)
  })
  addEventListener("bilinred-move", (event) => {
    if (!("lost" in root.dataset)) return checkIn(CHECK_AFTER_MS)
    if (closed) event.preventDefault()
    if (!event.detail.finished && !closed) return
    const values = new URLSearchParams(location.search)
    values.set(event.detail.name, event.detail.value)
    history.replaceState(null, "", `?${values}`)
  })
}
