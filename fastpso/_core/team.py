"""A batch that shares its rows among threads, with no Python between two batches.

The thread that runs the engine leads. It cuts the rows into equal shares and takes the first. The others go to
whoever claims them, the leader included, so a helper that is asleep or has no core holds nothing up.
"""

from .batch import Batch, batch_at, evaluate
from .simd import Address, Indices, Struct, inline, kernel, reader_of
from .simd.atomics import acquire, raise_object, read, relax, release, subtract, swap, try_finally


class Member(Struct):
    """One thread's place in a team."""

    team: Address
    batches: Indices
    """The addresses of its own batches, which it runs in turn on a share. The last is the objective's."""
    wakeup_lock: Address
    """A lock that is released to wake it."""
    is_asleep: Indices
    is_busy: bool
    """Stays set if its share raises."""
    error: Address
    """The `id` of what a helper's share has raised."""


class Team(Batch):
    """If a share raises, `first` ends the rows that are complete, and the earliest row's exception is raised."""

    members: Indices
    """Their addresses, the leader's first."""
    spins: int
    """How often a member that waits looks again before it sleeps."""
    n_shares: int
    unclaimed: Indices
    unfinished: Indices
    """How many shares the leader must wait for, unless it claims them."""
    is_stopping: bool
    leading: Address
    gathering: Address


_member_at, _team_at = reader_of(Member), reader_of(Team)


@kernel
def _wait(member: Member, counter: Indices, until_positive: bool) -> None:
    """Return once `counter` is positive or, if not `until_positive`, once it no longer is."""
    while True:
        for _ in range(_team_at(member.team).spins):
            if (read(counter) > 0) == until_positive:
                return
            relax()
        swap(member.is_asleep, 1)
        is_ready = (read(counter) > 0) == until_positive
        if not is_ready or swap(member.is_asleep, 0) == 0:  # in the second case it has been woken already
            acquire(member.wakeup_lock)
        if (read(counter) > 0) == until_positive:
            return


@inline
def _wake(member: Member) -> None:
    if read(member.is_asleep) and swap(member.is_asleep, 0):
        release(member.wakeup_lock)


@inline
def _objective(member: Member) -> Batch:
    return batch_at(member.batches[len(member.batches) - 1])


@kernel
def _run_share(team: Team, member: Member, share: int) -> None:
    rows = team.last - team.first
    first = team.first + rows * share // team.n_shares
    last = team.first + rows * (share + 1) // team.n_shares
    member.is_busy, _objective(member).first = True, first
    for k in range(len(member.batches)):
        batch = batch_at(member.batches[k])
        batch.first, batch.last, batch.noise = first, last, team.noise
        evaluate(batch)
    member.is_busy = False


@inline
def _finish(team: Team, shares: int) -> None:
    if subtract(team.unfinished, shares) == shares:
        _wake(_member_at(team.members[0]))


@inline
def _cancel_unclaimed(team: Team) -> int:
    return max(swap(team.unclaimed, 0), 0)


@kernel
def run_leader(team: Team) -> None:
    leader = _member_at(team.members[0])
    team.n_shares = max(min(len(team.members), team.last - team.first), 1)
    swap(team.unfinished, team.n_shares - 1)
    swap(team.unclaimed, team.n_shares - 1)
    for k in range(1, team.n_shares):
        _wake(_member_at(team.members[k]))
    _run_share(team, leader, 0)
    while True:
        left = subtract(team.unclaimed, 1)
        if left <= 0:
            return
        subtract(team.unfinished, 1)
        _run_share(team, leader, team.n_shares - left)


@kernel
def gather(team: Team) -> None:
    subtract(team.unfinished, _cancel_unclaimed(team))
    _wait(_member_at(team.members[0]), team.unfinished, False)
    team.first, error = team.last, 0
    for k in range(len(team.members)):
        member = _member_at(team.members[k])
        if member.is_busy and _objective(member).first < team.first:
            team.first, error = _objective(member).first, member.error
        member.is_busy = False
    if error != 0:
        raise_object(error)


@kernel
def share_out(team: Team) -> None:
    try_finally(team.leading, team.gathering, team)


@kernel
def run_helper(member: Member) -> None:
    """A helper thread's loop. After an exception, set `error` and call it again."""
    team = _team_at(member.team)
    if member.is_busy:
        _finish(team, 1 + _cancel_unclaimed(team))
    while True:
        _wait(member, team.unclaimed, True)
        left = subtract(team.unclaimed, 1)
        if left > 0:
            if team.is_stopping:
                return
            _run_share(team, member, team.n_shares - left)
            _finish(team, 1)


@kernel
def stop_helpers(team: Team) -> None:
    """Offer each helper one last claim, which tells it to leave."""
    team.is_stopping = True
    swap(team.unclaimed, len(team.members))
    for k in range(len(team.members)):
        _wake(_member_at(team.members[k]))
