"""`OneLevel`: the laws given data for a flat Gibbs family, where nothing is latent."""

from ...arithmetic.interface import Arithmetic, Value
from ...guards import costs
from ...guards.costs import Cost
from ...laws.window import Window
from ..forecast.arrivals import Arrivals
from ..questions import Future, Question
from .gibbs_top import GibbsTop

_TO_LOWEST_TERMS = 1000  # the gcds of an exact forecast, in products of numbers as long


class OneLevel(GibbsTop):
    """The items are the customers themselves."""

    def likelihood(self, ar: Arithmetic) -> Value:
        sizes, times = (x.tolist() for x in self.counts.frequencies)
        return self.top.eppf_of_frequencies(ar, list(zip(sizes, times, strict=True)))

    def predictive(self, ar: Arithmetic, future: Future) -> list[Value]:
        return self.top.predictive(ar, self.counts.by_cluster)

    def arrivals(self, ar: Arithmetic, future: Future) -> Arrivals:
        self.possible(ar, self.top.weight(ar, self.tree.customers, self.counts.clusters))
        return Arrivals(
            [(Window.point(ar, self.tree.customers), Window.point(ar, sum(future.further)))]
        )

    def price(self, ar: Arithmetic, question: Question) -> Cost | None:
        if question.method == "new_moments" and not self.has_closed_moments():
            return None
        if question.method in ("tables", "sampler"):
            return None
        if not ar.exact or question.future is None or question.method == "predictive":
            return costs.FREE
        width = ar.width(sum(question.future.further), *self.top.parameters)
        return costs.numbers(products=_TO_LOWEST_TERMS, width=width)
