"""Offers, worked out in a background process so that no plan waits for one."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from tierwise.controller.admission_status import reported_offer
from tierwise.controller.worker import Worker
from tierwise.decision.advisor import Advisor, Answer
from tierwise.decision.offers import Inquiry, nearest_offer

_LONGEST_INQUIRY_S = 120.0


class BackgroundAdvisor(Advisor):
    """`on_answer` is called from another thread. The process starts with the first refusal."""

    def __init__(self, on_answer: Callable[[], object]) -> None:
        super().__init__(self._inquire, reported_offer)
        self._on_answer = on_answer
        self._worker, self._queue = Worker(_LONGEST_INQUIRY_S, background=True), ThreadPoolExecutor(1)

    def close(self) -> None:
        self._worker.close()
        self._queue.shutdown(cancel_futures=True)

    def _inquire(self, inquiry: Inquiry) -> Answer:
        answer = self._queue.submit(self._worker.run, nearest_offer, inquiry)
        answer.add_done_callback(lambda _: self._on_answer())
        return answer
