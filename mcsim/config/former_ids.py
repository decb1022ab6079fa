"""Going on with results that are filed under their plug-ins' former fingerprints."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from mcsim.config.condition import Condition
from mcsim.config.study import Study
from mcsim.plugins.calling import Call
from mcsim.statistics.statistic import Statistic


def with_former_ids(study: Study, stored: Study, file_names: Iterable[str] = ()) -> Study:
    """`study`, where each plug-in keeps the id, and so the draws, that it has in `stored`.

    The folder's files speak for a generator that `stored` lacks, as when an edit is taken back.
    """
    items: list[Any] = [*stored.statistics, *stored.conditions]
    filed = {each.fingerprint for each in items} - {None}
    formers = {
        replace(each, fingerprint=each.call.former).id: each.call.former
        for each in study.conditions
        if each.call and each.call.former and each.fingerprint not in filed
    }
    if formers:
        filed |= {formers.get(name.partition("-")[0]) for name in file_names} - {None}

    def statistic(each: Statistic) -> Statistic:
        call = each.code.function if each.code else None
        if each.code is None or not isinstance(call, Call) or call.former not in filed:
            return each
        code: Any = each.code
        code = replace(code, function=call.known_as(call.former), fingerprint=call.former)
        return replace(each, fingerprint=call.former, code=code)

    def condition(each: Condition) -> Condition:
        if each.call is None or (former := each.call.former) not in filed:
            return each
        return replace(each, fingerprint=former, call=each.call.known_as(former))

    return replace(
        study,
        statistics=tuple(map(statistic, study.statistics)),
        conditions=tuple(map(condition, study.conditions)),
    )
