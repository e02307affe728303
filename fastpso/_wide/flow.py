"""The order in which blocks run when points branch apart, and which values then differ between points.

Blocks are lined up so that only the end of a loop jumps back. Each has a mask of the points that wait for it, and the
first block with any such point runs next. So points that part meet again as soon as they can, and a branch on which
all agree stays a plain branch. Moll and Hack (2018) do the like with no tests at run time.
"""

from .syntax import FAILURE, FALSE, Blocks, Instruction, Refusal, instructions, reachable


class Flow:
    """`waiting[label]` are the blocks that other points may wait for meanwhile; `varying` names differ by point."""

    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        self.targets = {label: [to for to in block[-1].labels if to != FAILURE] for label, block in blocks.items()}
        self.order, self.loops = _line_up(self.targets)
        self._rank = {label: k for k, label in enumerate(self.order)}
        self.waiting: dict[str, set[str]] = {label: set() for label in self.order}
        self.varying: set[str] = set()
        size = -1
        while size < (size := len(self.varying) + sum(map(len, self.waiting.values()))):
            for label in self.order:
                self.varying.update(made.name for made in blocks[label] if self._varies(made, label))
                self._spread(label)
        self._check()

    def _check(self) -> None:
        """What the masks rest on. LLVM's canonical form should give all this, but does not promise it."""
        homes = {made.name: label for label, block in self.blocks.items() for made in block if made.op != "alloca"}
        for label, block in self.blocks.items():
            targets, loops = self.targets[label], self.loops[label]
            later = self.order[self._rank[label] + 1 :][:1]
            is_sound = len(set(targets)) == len(targets) and (bool(targets) or not self.waiting[label])
            for to in targets:
                if self._rank[to] <= self._rank[label]:  # only the last block of a loop jumps back, to its first
                    is_sound &= self.loops[to] == loops and not any(loops[-1] in self.loops[to] for to in later)
            for made in block:
                is_sound &= made.op != "alloca" or label == self.order[0]
                # A value leaves its loop through a phi, or points that are still in the loop would overwrite it.
                for arg, place in _reads(made, label):
                    is_sound &= not self.leaves_loop(homes.get(arg, place), place)
            if not is_sound:
                raise Refusal("has a flow of control that cannot be lined up", block[-1].place)

    def _varies(self, made: Instruction, label: str) -> bool:
        if not made.name or made.subject == "allocate":
            return False
        if made.op == "load" and made.args[1] != FALSE:
            return True
        if made.op == "phi" and any(label in self.waiting[source] for source in made.labels):
            return True
        return any(arg.text in self.varying for arg in made.args)

    def parts_ways(self, label: str) -> bool:
        return len(self.targets[label]) == 2 and self.blocks[label][-1].args[0].text in self.varying

    def candidates(self, label: str, taken: list[str]) -> list[str]:
        """The blocks that may run next, in turn, once the points in `label` have gone on to those `taken`."""
        last = max(map(self._rank.__getitem__, taken))
        return sorted(
            (to for to in {*self.waiting[label], *taken} if self._rank[to] <= last), key=self._rank.__getitem__
        )

    def _spread(self, label: str) -> None:
        targets = self.targets[label]
        for taken in [targets] if self.parts_ways(label) else [[to] for to in targets]:
            pending = {*self.waiting[label], *taken}
            for first in self.candidates(label, taken):
                self.waiting[first] |= {to for to in pending if self._rank[to] > self._rank[first]}

    def leaves_loop(self, label: str, to: str) -> bool:
        return not set(self.loops[label]) <= set(self.loops[to])


def _reverse_postorder(targets: dict[str, list[str]]) -> list[str]:
    entry = next(iter(targets))
    seen, path, finished = {entry}, [entry], []
    while path:
        if following := next((to for to in targets[path[-1]] if to not in seen), None):
            seen.add(following)
            path.append(following)
        else:
            finished.append(path.pop())
    return finished[::-1]


def _line_up(targets: dict[str, list[str]]) -> tuple[list[str], dict[str, list[int]]]:
    """An order that keeps each loop in one piece, and the loops around each block, from the outside in."""
    order = _reverse_postorder(targets)
    rank = {label: k for k, label in enumerate(order)}
    sources: dict[str, list[str]] = {label: [] for label in order}
    for label in order:
        for to in targets[label]:
            sources[to].append(label)
    loops: dict[str, list[int]] = {label: [] for label in order}
    for head in order:
        if ends := [source for source in sources[head] if rank[source] >= rank[head]]:
            body = reachable(ends, {**sources, head: []})
            if order[0] in body or len(ends) > 1:
                raise Refusal("has a loop with two ways in")
            for label in body:
                loops[label].append(rank[head])
    return sorted(order, key=lambda label: [*loops[label], rank[label]]), loops


def _reads(made: Instruction, label: str) -> list[tuple[str, str]]:
    """Each operand, and the block in which it is read. A phi reads at the end of its source."""
    places = made.labels if made.op == "phi" else [label] * len(made.args)
    return [(arg.text, place) for arg, place in zip(made.args, places, strict=True)]


def used_elsewhere(blocks: Blocks) -> set[str]:
    """The names that are read outside the block that defines them."""
    home = {made.name: label for label, block in blocks.items() for made in block}
    reads = (read for label, block in blocks.items() for made in block for read in _reads(made, label))
    found = {name for name, place in reads if home.get(name, place) != place}
    return found - {made.name for made in instructions(blocks) if made.op == "alloca"}
