from contextlib import ExitStack

from relaysched.web.throttle import MOST_OPEN_REQUESTS, Throttle


def test_a_burst_is_allowed_and_then_the_rate():
    throttle = Throttle(requests_per_s=2, burst=3)
    assert [throttle.admit(100) for _ in range(5)] == [0, 0, 0, 0.5, 0.5]
    assert [throttle.admit(100.5) for _ in range(2)] == [0, 0.5]
    assert [throttle.admit(1000) for _ in range(4)] == [0, 0, 0, 0.5]


def test_requests_that_stay_open_are_bounded_too():
    throttle = Throttle(requests_per_s=1, burst=1000)
    with ExitStack() as streams:
        for _ in range(MOST_OPEN_REQUESTS):
            assert throttle.admit(0) == 0
            streams.enter_context(throttle.open_request())
        assert throttle.admit(0) > 0
    assert throttle.admit(0) == 0
