from types import SimpleNamespace

from bandwatch.worker.backlog import SMALL_STEP_BYTES, Backlog


def messages(offsets, key=b"other"):
    return [SimpleNamespace(offset=offset, key=key, serialized_value_size=100) for offset in offsets]


def test_a_fetch_that_does_not_follow_on_is_dropped_and_asked_for_again():
    backlog = Backlog({"telemetry": 5})
    backlog.extend("telemetry", 7, messages([7]), 8)
    assert (bool(backlog), backlog.wanted()) == (False, {"telemetry": 5})
    backlog.extend("telemetry", 5, messages([6]), 9)
    assert backlog.offsets() == {"telemetry": 6}
    assert (len(backlog.take(1000)), backlog.offsets()) == (1, {"telemetry": 9})


def test_a_deciding_reading_jumps_the_queue_once_and_keeps_its_place():
    backlog = Backlog({"telemetry": 0})
    backlog.extend("telemetry", 0, messages(range(5000)) + messages([5000], b"R"), 5001)
    assert backlog.urgent() == []
    backlog.await_verdicts({"R"})
    assert [message.offset for message in backlog.urgent()] == [5000]
    assert (backlog.urgent(), backlog.offsets()) == ([], {"telemetry": 0})
    assert 0 < len(backlog.take(SMALL_STEP_BYTES)) < 5000
    assert backlog.take(10**9)[-1].key == b"R"
