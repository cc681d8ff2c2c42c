"""The frame loop beside a thread that falls behind."""

import threading
import weakref

import numpy as np

import clipgauge
from clipgauge._measure.assembly import setup_for
from clipgauge._measure.feature import Feature
from clipgauge._measure.loop import FrameLoop
from clipgauge._measure.record import Format
from lumaframes import Frame


def test_frames_do_not_pile_up_behind_a_slow_thread():
    go_on = threading.Event()

    class Stalling(Feature):
        columns = ("number",)

        def measure(self, batch):
            if batch.start == 0:
                assert go_on.wait(60)
            return [[batch.start]]

    luma = np.zeros((360, 640), np.uint8)
    setup = setup_for(clipgauge.Settings(), Format.of(Frame(luma, 8)), None, threads=2)
    loop, alive = FrameLoop(setup, [Stalling(setup)], is_live=True), weakref.WeakSet()
    try:
        for number in range(200):
            alive.add(frame := Frame(luma, 8))
            loop.add(number, None, frame)
        held = len(alive)
    finally:
        go_on.set()
        loop.finish()
        loop.close()
    assert held <= 12
    assert loop.record()["number"].tolist() == list(range(200))
