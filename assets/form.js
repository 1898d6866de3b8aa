// The controls that bilinred/dashboard/state/controls.py describes. Each kind makes its elements and
// returns `show`, which sets their look, and `set`, which sets their value.
const KINDS = {
  slider(box, control, send) {
    const typed = element("input", {className: "typed", inputMode: "decimal", maxLength: 40})
    const range = element("input", {type: "range"}), mark = element("span", {className: "mark"})
    const label = labelFor(typed, control)
    // A slider that has only some `stops` spaces them evenly.
    const position = (value) => control.stops ? placeAmong(control.stops, value) : control.log ? Math.log10(value) : value
    const valueAt = (place) => control.stops?.[place] ?? (control.log ? Number((10 ** place).toPrecision(2)) : place)
    // A drag, or a key held down, is one move.
    let held = false, unfinished = false
    const release = () => {
      if (unfinished) send.finish()
      held = unfinished = false
    }
    range.onpointerdown = () => { held = true }
    range.onkeydown = (event) => { held = event.repeat }
    range.onpointerup = range.onpointercancel = range.onkeyup = range.onblur = release
    range.oninput = () => {
      const value = valueAt(Number(range.value))
      typed.value = range.ariaValueText = value
      unfinished = held
      send(value, !held)
    }
    const field = typedIn(typed, send)
    const curve = sliderCurve((value) => range.disabled || send(value))
    const shareOf = (value) => (position(value) - range.min) / (range.max - range.min)
    const track = element("div", {className: "track"}, ...(control.curve ? [curve.box] : []), range, mark)
    box.append(label, typed, ...helpButton(control), track)
    return {
      show() {
        range.ariaLabel = control.label
        range.disabled = typed.disabled = control.disabled
        showProblem(box, typed, control.problem)
        // Its ends must not move under the visitor's hand.
        if (!held) Object.assign(range, {min: control.low, max: control.high, step: control.step})
        if (control.curve) curve.show(control.curve, shareOf)
        mark.textContent = control.mark?.label ?? ""
        mark.style.setProperty("--share", shareOf(control.mark?.value ?? 1))
      },
      set(value) {
        if (!held) range.value = position(value)
        range.ariaValueText = value
        field.set(control.typed ?? value)
      },
    }
  },

  // Names the frame that film.js shows, and never asks the server.
  player(box, control) {
    const SECONDS = 8
    const button = element("button", {}, "Play"), range = element("input", {type: "range", min: 0})
    const now = element("span", {className: "typed"})
    let began = null, moved = false
    function go(frame) {
      shownFrame = range.value = Math.min(frame, control.times.length - 1)
      now.textContent = range.ariaValueText = Number(control.times[shownFrame].toPrecision(3))
      dispatchEvent(new Event("bilinred-frame"))
    }
    function play(on) {
      began = on ? performance.now() - 1000 * SECONDS * range.value / control.times.length : null
      button.textContent = on ? "Pause" : "Play"
      moved = true
      if (on) tick(began)
    }
    function tick(run) {
      if (began != run || !box.isConnected) return
      const frame = Math.floor((performance.now() - began) / (1000 * SECONDS) % 1 * control.times.length)
      if (frame != range.value) go(frame)
      requestAnimationFrame(() => tick(run))
    }
    button.onclick = () => play(began == null)
    range.oninput = () => {
      play(false)
      go(Number(range.value))
    }
    box.append(button, labelFor(range, control), now, ...helpButton(control), range)
    return {show() {
      range.max = control.times.length - 1
      go(moved ? Number(range.value) : control.still)
    }}
  },

  text(box, control, send) {
    const input = control.lines > 1
      ? element("textarea", {rows: control.lines, maxLength: 20_000})
      : element("input", {maxLength: 2000, autocapitalize: "off"})
    Object.assign(input, {spellcheck: false, placeholder: control.example ?? ""})
    box.append(legend(input, control), input)
    const field = typedIn(input, send, control.live)
    function grow() {
      const MOST_ROWS = 14
      if (!(control.lines > 1)) return
      input.rows = control.lines
      while (input.rows < MOST_ROWS && input.scrollHeight > input.clientHeight) input.rows++
    }
    input.addEventListener("input", grow)
    if (control.lines > 1) new IntersectionObserver(grow).observe(input)
    return {
      show() {
        showProblem(box, input, control.problem)
        input.disabled = control.disabled
      },
      set(value) {
        const before = input.value
        field.set(control.typed ?? value)
        if (input.value != before) grow()
      },
    }
  },

  select(box, control, send) {
    const list = element("select", {onchange: () => send(list.value)})
    box.append(legend(list, control), list)
    return {
      show() {
        list.disabled = control.disabled
        list.length = control.options.length
        control.options.forEach(([value, label], k) => {
          const option = list.options[k]
          if (option.value != value || option.text != label) Object.assign(option, {value, text: label})
        })
      },
      set(value) {
        if (list.value != value) list.value = value
      },
    }
  },

  switch(box, control, send) {
    const input = element("input", {type: "checkbox", onchange: () => send(input.checked)})
    box.append(input, labelFor(input, control), ...helpButton(control))
    return {show() { input.disabled = control.disabled }, set(value) { input.checked = value }}
  },

  checks(box, control, send) {
    const group = element("div", {role: "group", ariaLabel: control.label})
    let chosen = []
    const set = (values) => {
      chosen = values
      for (const button of group.children) button.ariaPressed = chosen.includes(button.value)
    }
    const toggle = (value) => {
      set(chosen.includes(value) ? chosen.filter((other) => other != value) : [...chosen, value])
      send(chosen)
    }
    box.append(element("span", {}, control.label), ...helpButton(control), group)
    return {show: () => optionButtons(group, control, toggle), set}
  },

  tabs(box, control, send) {
    const group = element("nav", {ariaLabel: control.label})
    const set = (value) => {
      for (const button of group.children) button.ariaCurrent = button.value == value
    }
    box.append(group)
    return {show: () => optionButtons(group, control, (value) => { set(value); send(value) }), set}
  },

  button(box, control, send) {
    const button = element("button", {onclick: () => send(null)})
    box.append(button, helpFor(button, () => control.help, false))
    return {show() {
      Object.assign(button, {textContent: control.label, disabled: control.disabled})
      Object.assign(button, {ariaPressed: control.pressed ?? null, ariaDescription: control.help})
    }}
  },

  fold(box, control, send) {
    const button = element("button", {onclick: () => send(null)}, control.label)
    box.append(button)
    return {show() { button.disabled = control.disabled }, set(open) { button.ariaExpanded = open }}
  },

  menu(box, control, send) {
    const button = element("button", {ariaDescription: control.help}, control.label)
    box.append(button, menuFor(button, () => control.options, send))
    return {show() { button.disabled = control.disabled }}
  },

  // Panel's own pane gives its picture no name for a screen reader. Without MathJax, the TeX is shown.
  equation(box) {
    let shown
    return {async set(tex) {
      if (tex == shown) return
      shown = tex
      const provider = bokehModule("models/text/providers")?.default_provider
      if (provider?.status != "loaded") await provider?.fetch?.()
      const typeset = (provider?.MathJax ?? window.MathJax)?.tex2svg?.(shown, {display: true})
      if (typeset == null) return box.replaceChildren(element("code", {}, shown))
      typeset.querySelector("svg").ariaLabel = `Equation: ${shown}`
      box.replaceChildren(typeset)
    }}
  },

  // The server has escaped all text. Writing it again would close an open <details>.
  note(box, control) {
    let shown
    box.classList.add(control.name == "pins" ? "table" : control.name)
    return {set(html) { if (html != shown) box.innerHTML = shown = html }}
  },
}

// Returns the index of `value` among the rising `stops`, interpolated or extrapolated linearly.
function placeAmong(stops, value) {
  const below = Math.min(Math.max(stops.findLastIndex((stop) => stop <= value), 0), stops.length - 2)
  return below + (value - stops[below]) / (stops[below + 1] - stops[below])
}

function showProblem(box, input, problem) {
  const shown = box.querySelector(".problem")
  Object.assign(input, {ariaInvalid: Boolean(problem), ariaDescription: problem || null})
  if (!problem) shown?.remove()
  else if (shown?.textContent != problem) (shown ?? box.appendChild(element("p", {className: "problem"}))).textContent = problem
}

function labelFor(input, control) {
  input.id = `field-${control.name}`
  return element("label", {htmlFor: input.id}, control.label)
}

function legend(input, control) {
  return element("div", {className: "legend"}, labelFor(input, control), ...helpButton(control))
}

function helpButton(control) {
  const properties = {className: "info", ariaLabel: `Help on ${control.label}`}
  const button = element("button", {...properties, ariaDescription: control.help}, "i")
  return [button, helpFor(button, () => control.help, true)]
}

function optionButtons(group, control, choose) {
  const options = JSON.stringify(control.options)
  if (group.dataset.options != options) {
    group.dataset.options = options
    const button = ([value, label]) => element("button", {value, onclick: () => choose(value)}, label)
    group.replaceChildren(...control.options.map(button))
  }
  for (const button of group.children) button.disabled = control.disabled
}

// What is being typed is never overwritten. Enter, or leaving the field, sends it, and so does a
// pause if the field is live.
function typedIn(input, send, live = false) {
  const PAUSE = 700
  let typing = false, timer
  const commit = () => {
    if (typing) send(input.value)
    typing = false
  }
  input.oninput = () => {
    typing = true
    clearTimeout(timer)
    if (live) timer = setTimeout(commit, PAUSE)
  }
  input.onblur = commit
  if (input.tagName == "INPUT") input.onkeydown = (event) => { if (event.key == "Enter") commit() }
  return {set(value) { if (!typing && input.value != String(value)) input.value = value }}
}

// Browsers allow copying only soon after a click, and only on localhost or https.
async function showScript(group, script) {
  const note = element("p", {role: "status"})
  const area = element("textarea", {readOnly: true, ariaLabel: "Python script", wrap: "off", value: script})
  const close = element("button", {onclick: () => dialog.close()}, "Close")
  const dialog = element("dialog", {ariaLabel: "Copy as Python", onclose: () => dialog.remove()}, note, area, close)
  group.after(dialog)
  dialog.showModal()
  try {
    await navigator.clipboard.writeText(script)
    note.textContent = "Copied. This script prints the numbers on screen."
  } catch {
    area.select()
    note.textContent = "This script prints the numbers on screen. Select it and press Ctrl+C."
  }
}

// `arrangement` is a class of form.css. `post` takes what the visitor does, with a running number.
function form(arrangement, post) {
  const group = element("div", {className: `form ${arrangement}`})
  const fields = new Map(), RISING = {bubbles: true, composed: true}
  let state = {controls: [], acknowledged: 0}, sent = 0

  function build(described) {
    const control = {...described}, box = element("div", {className: `control ${control.kind}`})
    const field = {control, box, sent: 0}
    const send = (value, finished = true) => {
      field.sent = ++sent
      const detail = {name: control.name, value, finished}
      // Without a server, window.js keeps the move in the address.
      if (group.dispatchEvent(new CustomEvent("bilinred-move", {detail, cancelable: true, ...RISING}))) post({...detail, number: sent})
    }
    send.finish = () => post({})
    return Object.assign(field, KINDS[control.kind](box, control, send))
  }

  function draw() {
    const {controls, acknowledged} = state, lost = "lost" in document.documentElement.dataset
    const keys = controls.map((control) => `${control.kind} ${control.name} ${control.kind == "button" ? "" : control.label} ${!control.curve}`)
    for (const [key, field] of fields) {
      if (keys.includes(key)) continue
      field.box.remove()
      fields.delete(key)
    }
    controls.forEach((described, index) => {
      if (!fields.has(keys[index])) fields.set(keys[index], build(described))
      const field = fields.get(keys[index]), {control, box} = field
      const disabled = Boolean(described.disabled || (lost && !(control.kind == "slider" && control.own)))
      Object.assign(control, {typed: null, problem: ""}, described, {disabled})
      if (group.children[index] != box) group.insertBefore(box, group.children[index] ?? null)
      for (const look of ["primary", "wide", "small", "half", "disabled"]) box.classList.toggle(look, Boolean(control[look]))
      field.show?.()
      // Values from before the server saw the last move are ignored.
      if (acknowledged >= field.sent) field.set?.(control.value)
    })
  }

  function press(event) {
    const field = [...fields.values()].find(({control}) => control.key == event.key)
    if (field == null || event.ctrlKey || event.altKey || event.metaKey) return
    event.preventDefault()
    field.box.querySelector("button").click()
  }

  const listening = new AbortController()
  addEventListener("keydown", press, {capture: true, signal: listening.signal})
  addEventListener("bilinred-connection", draw, {signal: listening.signal})
  return {
    box: group,
    show(next) {
      if (next.acknowledged > state.acknowledged) group.dispatchEvent(new Event("bilinred-answer", RISING))
      state = next
      sent = Math.max(sent, state.acknowledged)
      draw()
    },
    receive: ({script}) => showScript(group, script),
    remove: () => listening.abort(),
  }
}
