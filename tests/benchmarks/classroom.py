"""Fifty visitors on one server, and its memory over 200 visits.

Fifty browsers would need the processor for themselves, so each visitor speaks Bokeh's websocket
protocol directly. Times run from sending a move to receiving its settled status.
"""

import asyncio
import itertools
import json
import re
import time
from urllib.parse import parse_qsl

import numpy as np
import psutil
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

from tests.browser.driver import Server

VISITORS, SECONDS = 50, 60
RANGES = {"order": range(2, 21), "terms": range(1, 9), "gamma": [k / 100 for k in range(10, 121)]}
DRAG_SECONDS, JOINING_SECONDS = 0.06, 10


def objects_in(value):
    if isinstance(value, dict):
        if value.get("type") == "object":
            yield value
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from objects_in(item)


def as_map(values):
    return {"type": "map", "entries": list(values.items())}


class Visitor:
    async def open(self, server, query=""):
        page = await AsyncHTTPClient().fetch(f"{server.url}?{query}", request_timeout=120)
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        self.socket = await websocket_connect(
            f"ws://localhost:{server.port}/app/ws",
            subprotocols=["bokeh", token],
            max_message_size=2**28,
        )
        self.changed, self.status, self.page, self.sent = asyncio.Event(), {}, None, 0
        self.listener = asyncio.create_task(self.listen())
        await self.until(lambda: "acknowledged" in self.status)
        self.send("PULL-DOC-REQ", {})
        await self.until(lambda: self.page)
        self.send_event("document_ready")
        self.send_event("data_event", model={"id": self.page}, data=as_map({"part": "window"}))
        return self

    def send_event(self, name, **values):
        event = {"type": "event", "name": name, "values": as_map(values)}
        self.send(
            "PATCH-DOC",
            {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]},
        )

    def send(self, kind, content):
        for part in ({"msgid": str(time.monotonic()), "msgtype": kind}, {}, content):
            self.socket.write_message(json.dumps(part))

    async def listen(self):
        while (message := await self.socket.read_message()) is not None:
            if isinstance(message, bytes):
                continue
            if '"ACK"' in message:
                self.status = {"acknowledged": True}
            elif message.startswith('{"doc"'):
                for found in objects_in(json.loads(message)):
                    attributes = found.get("attributes", {})
                    if attributes.get("class_name") == "PageComponent":
                        self.page = found["id"]
                        self.status = json.loads(attributes["data"]["attributes"]["status"] or "{}")
            elif '"attr":"status"' in message:
                events = json.loads(message)["events"]
                self.status = json.loads(
                    [e for e in events if e.get("attr") == "status"][-1]["new"]
                )
            self.changed.set()

    async def until(self, condition):
        async with asyncio.timeout(120):
            while not condition():
                self.changed.clear()
                await self.changed.wait()

    async def settled(self, settings):
        def reached():
            shown = dict(parse_qsl(self.status.get("address", "")[1:]))
            return self.status.get("state") == "settled" and all(
                float(shown[k]) == v for k, v in settings.items()
            )

        await self.until(reached)
        assert self.status["tone"] != "error", self.status

    def move(self, name, value, finished=True):
        self.sent += 1
        message = {"name": str(name), "value": value, "finished": finished, "number": self.sent}
        self.send_event(
            "data_event", model={"id": self.page}, data=as_map(message | {"part": "sidebar"})
        )


async def student(visitor, seed, pause, drag, times):
    """Move one slider after another. Settling on exactly these settings shows that they are private."""
    rng, settings = np.random.default_rng(seed), {"order": 9, "terms": 2, "gamma": 1.0}
    end = time.monotonic() + SECONDS
    await asyncio.sleep(rng.uniform(0, pause[1]))
    while (began := time.monotonic()) < end:
        name = rng.choice(list(RANGES))
        values = RANGES[name]
        old = values.index(settings[name])
        new = rng.choice([index for index in range(len(values)) if index != old])
        passed = dict.fromkeys(np.linspace(old, new, drag + 2).round().astype(int).tolist())
        for index in list(passed)[1:-1]:
            visitor.move(name, values[index], finished=False)
            await asyncio.sleep(DRAG_SECONDS)
        settings[name], released = values[new], time.monotonic()
        visitor.move(name, settings[name])
        await visitor.settled(settings)
        times.append(time.monotonic() - released)
        await asyncio.sleep(began + rng.uniform(*pause) - time.monotonic())


async def researcher(visitor, times):
    """Ask for a new order as soon as the last has settled, so that heavy work never pauses."""
    for order in itertools.count(4):
        began = time.monotonic()
        visitor.move("order", order)
        await visitor.settled({"order": order})
        times.append(time.monotonic() - began)


def processor_seconds(server):
    return np.array(
        [
            sum(sum(p.cpu_times()[:2]) for p in group)
            for group in ([server.process], server.workers())
        ]
    )


def withheld(before):
    """Return the share of the time since then in which a virtual machine's host took its cores."""
    spent = dict(zip(before._fields, np.subtract(psutil.cpu_times(), before), strict=True))
    return spent.get("steal", 0.0) / sum(spent.values())


async def join(server, delay):
    await asyncio.sleep(delay)
    visitor = await Visitor().open(server)
    await visitor.settled({})
    return visitor


async def lesson(name, pause, others=(), drag=0):
    """The lecturer opens the page, and the class at once follows."""
    AsyncHTTPClient.configure(None, max_clients=VISITORS)
    with Server(warm=True) as server:
        (await join(server, 0)).socket.close()
        began, delays = time.monotonic(), np.linspace(0, JOINING_SECONDS, VISITORS)
        visitors = await asyncio.gather(*(join(server, delay) for delay in delays))
        joined = time.monotonic() - began
        waits = {await Visitor().open(server, query): [] for query in others}
        heavy = [asyncio.create_task(researcher(*item)) for item in waits.items()]
        times, before, machine = [], processor_seconds(server), psutil.cpu_times()
        await asyncio.gather(
            *(student(visitor, seed, pause, drag, times) for seed, visitor in enumerate(visitors))
        )
        own, workers = (processor_seconds(server) - before) / len(times)
        for task in heavy:
            assert task.cancel(), task.exception()
        assert "Traceback" not in server.log(), server.log()
        median, most = np.percentile(times, [50, 95])
        print(
            f"| {name} | {joined:.1f} s | {len(times)} | {median:.2f} s | {most:.2f} s | {max(times):.2f} s | {np.mean(np.array(times) <= 3):.1%} | {own:.3f} s, {workers:.3f} s | {withheld(machine):.0%} |",
            flush=True,
        )
        for query, seconds in zip(others, waits.values(), strict=True):
            print(f"  meanwhile {query} settled after", np.round(seconds, 1), "s")


async def visits():
    print("\n| Visits | Server | Workers |\n|---|---|---|")
    with Server("--check-unused-sessions=1000", "--unused-session-lifetime=3000") as server:
        for count in range(1, 201):
            settings = {"order": 2 + count % 10, "gamma": 0.25 + count % 50 // 10 / 8}
            visitor = await Visitor().open(server, "order={order}&gamma={gamma}".format(**settings))
            await visitor.settled({"order": settings["order"]})
            visitor.socket.close()
            if count % 50 == 0:
                await asyncio.sleep(12)  # for the closed sessions to be collected
                own, workers = (
                    server.process.memory_info().rss,
                    sum(w.memory_info().rss for w in server.workers()),
                )
                print(f"| {count} | {own / 1e6:.0f} MB | {workers / 1e6:.0f} MB |", flush=True)


def main():
    print(
        "| Fifty visitors | All have joined | Moves | Median | 95th percentile | Worst | Within 3 s | Processor time per move: server, workers | Withheld by the host |\n|---|---|---|---|---|---|---|---|---|"
    )
    heavy = ["model=heat&grid=100&method=both", "model=fokker_planck&view=map"]
    asyncio.run(lesson("A move every 2 to 6 s", (2, 6)))
    asyncio.run(lesson("The same, dragged", (2, 6), drag=6))
    asyncio.run(lesson("The same, beside heat at n = 10,000 and a map", (2, 6), heavy))
    asyncio.run(visits())
