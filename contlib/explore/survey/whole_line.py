"""A diagram in one parameter from start to finish: explore, survey, repair."""

from collections import Counter

from ...cycles.seasons import seasons_of
from ...errors import InputError
from ...results.parts import Regime
from ..line.cycles import Allowance, CycleExplorer
from ..line.equilibria import EquilibriumExplorer
from ..line.responses import explore_responses
from ..options import Options
from ..proving import enclose_points
from ..record.builder import DiagramBuilder
from .intervals import observed_regimes
from .line import LineSurvey
from .permanence import with_permanence
from .repair import Repairs
from .sites import Settings

#: For a line across a plane, which has its own sites, and for a large sparse model, in which every run is dear.
LIGHT = Settings(sites=4, starts=1, resolution=1.0, windows=1.0)


class WholeLine:
    def __init__(
        self, builder: DiagramBuilder, options: Options, samples: int = 12, allowance: Allowance | None = None,
        settings: Settings | None = None,
    ) -> None:  # fmt: skip
        """Starts are sought at `samples` values of the parameter."""
        self.builder, self.options, self.samples, self.seasons = builder, options, samples, seasons_of(builder.system)
        if self.seasons and not options.cycles:
            raise InputError("every solution of a forced model is a cycle, so cycles cannot be left out")
        self.equilibria = None if self.seasons else EquilibriumExplorer(builder, samples)
        self.cycles = CycleExplorer(builder, options.doublings, allowance) if options.cycles else None
        self.repairs = Repairs(builder, self.equilibria, self.cycles)
        self.survey = LineSurvey(self.repairs, settings or (LIGHT if builder.system.sparse else Settings()))
        self.checked = False

    def explore(self) -> None:
        if self.equilibria:
            self.equilibria.explore()
            if self.builder.proved:
                enclose_points(self.builder, self.builder.proved)
        if self.cycles and self.seasons:
            explore_responses(self.cycles, self.seasons, max(self.samples // 3, 2))
        elif self.cycles:
            self.cycles.explore()

    def verify(self) -> None:
        """Without cycles, simulations would only find what was not asked for."""
        if self.options.check:
            self.survey.survey() if self.cycles else self.survey.search()
            self.checked = True

    def account(self) -> Counter[str]:
        return self.survey.account() + Counter(searches=self.survey.searches, repairs=self.repairs.count)

    def regimes(self) -> list[Regime]:
        if not (self.checked and self.cycles):
            return self.survey.regimes()[0]
        return with_permanence(self.survey, observed_regimes(self.survey))
