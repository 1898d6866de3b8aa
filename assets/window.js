// What belongs to the whole tab: the history, the theme, the size of the type, and the connection.
const LARGE_TYPE = 1.4
const YEAR_SECONDS = 365 * 24 * 3600
const RETRY_MS = 1500
const DIM_AFTER_MS = 700
// A connection can die without closing, so the server is asked for a sign of life after a move.
const CHECK_AFTER_MS = 3000, ANSWER_MS = 8000

// In a notebook or a host's box, the page is `embedded` and leaves the tab's address alone.
function tabOf(box, send, view) {
  const root = document.documentElement
  let state = null, dark = false
  const bare = () => location.search.replace(/[&?]theme=\w+$|theme=\w+&/, "")
  const write = (method, address) => history[method](null, "", dark ? `${address || "?"}&theme=dark` : address || location.pathname)

  function setTheme(isDark) {
    dark = isDark
    box.classList.toggle("dark", dark)
    if (!state.embedded) root.style.colorScheme = dark ? "dark" : "light"
  }

  function start() {
    box.classList.toggle("embedded", state.embedded)
    setTheme(state.embedded ? state.dark : new URLSearchParams(location.search).get("theme") == "dark")
    dimWhileUnanswered(box)
    if (state.embedded) {
      tellOfLostServer(box, view.model?.document)
      return reportDrawn(send, view)
    }
    document.getElementById("waiting")?.remove()
    send({}) // the page now takes messages
    addEventListener("popstate", () => {
      write("replaceState", bare())
      send({address: bare()})
    })
    watchConnection(view.model?.document)
  }

  return {
    state: () => state,
    show(next) {
      const before = state
      state = next
      if (before == null) start()
      box.style.setProperty("--type", state.large ? LARGE_TYPE : 1)
      // The server reads the cookie, so that another link opens in large type from the first paint.
      if (!state.embedded && state.large != Boolean(before?.large)) {
        document.cookie = `bilinred-large=${state.large}; path=/; max-age=${YEAR_SECONDS}; samesite=lax`
      }
    },
    receive: (move) => write(move.new && move.address != bare() ? "pushState" : "replaceState", move.address),
    toggleTheme() {
      setTheme(!dark)
      if (!state.embedded) write("replaceState", bare())
    },
  }
}

// Panel drops a notebook's updates until the cell is in Bokeh's index. If this report never comes,
// the kernel starts sending after a while anyway.
function reportDrawn(send, view) {
  if (window.Bokeh?.index?.[view.root?.model?.id]) send({})
  else setTimeout(() => reportDrawn(send, view), 100)
}

// The plots and the status are of the last setting until the server answers, which takes a crowded
// one a while.
function dimWhileUnanswered(box) {
  const dim = (opacity) => box.style.setProperty("--answered", opacity)
  let timer = null
  box.addEventListener("bilinred-move", () => { timer ??= setTimeout(dim, DIM_AFTER_MS, 0.4) })
  box.addEventListener("bilinred-answer", () => {
    clearTimeout(timer)
    timer = null
    dim(1)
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
