"""AC power flows after many outages, in blocks, on one factorisation of the intact grid.

Losing a branch takes its own 4 × 4 block G out of the Jacobian J. With E picking the four entries
of its two buses, and Z = J⁻¹·E,

    (J - E·G·Eᵀ)⁻¹·r = d + Z·(I - G·Eᵀ·Z)⁻¹·G·Eᵀ·d          d = J⁻¹·r

That step is repeated on the true mismatch r until it vanishes. The few outages that it does not
settle get Newton's method.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from oaopf import tuning
from oaopf.case.data import Bools, Floats, Ints
from oaopf.case.security import LOWEST_VOLTAGE
from oaopf.clock import Clock
from oaopf.model.grid import Grid
from oaopf.model.outage_rows import Powers, Screening
from oaopf.model.sparse import selection, two_entry_rows
from oaopf.security.copies import Controls, Copies
from oaopf.security.factors import BlockFactors
from oaopf.security.outages import Outages

_NONE = np.zeros(0, dtype=np.int64)


class Screen:
    """The power flows from one intact state z. A block's states have shape (2n, outages).

    `moves` has, for the outages worth remembering, how far each moved the state when it was last
    solved, or None. That is where the next solve starts, and a solve brings it up to date.
    """

    def __init__(
        self,
        grid: Grid,
        outages: Outages,
        y: Floats,
        z: Floats,
        clock: Clock,
        moves: dict[int, Floats | None],
    ) -> None:
        self.moves, self._reached = moves, dict[int, float]()
        self.grid, self.outages, self.z, self._clock = grid, outages, z, clock
        self.controls = Controls(grid, y)
        self.intact = intact = Copies(grid, self.controls, 1, (_NONE, _NONE))
        self.gradients, self.terms = intact.network.gradients(z), intact.network.terms(z)
        self.wanted = intact.balances(z)
        self.work = 0  # steps × buses
        try:
            self._lu: BlockFactors | None = BlockFactors(intact.factorise(z, self.gradients).lu)
        except RuntimeError:  # exactly singular
            self._lu = None

        # I_from = (y + jb/2)/|t|²·V_from - y/t*·V_to, and I_to = -y/t·V_from + (y + jb/2)·V_to
        series, tap = grid.g + 1j * grid.b, grid.tap * np.exp(1j * grid.shift)
        own, ends = series + 0.5j * grid.charging, np.array([grid.f, grid.t])
        sent = two_entry_rows(ends, own / grid.tap**2, -series / tap.conj(), grid.n)
        self._currents = vstack([sent, two_entry_rows(ends, -series / tap, own, grid.n)], "csr")
        self._at = ends.ravel()
        admittance = selection(self._at, grid.n).T @ self._currents
        self._admittance = csr_array(admittance + diags_array(grid.gs + 1j * grid.bs))
        self._q_room = _reactive_room(grid, y)

    def run(self, which: Ints, tolerance: Floats, threshold: float) -> Screening:
        """Solve these outages, and list the pairs whose loading is above the threshold.

        `tolerance` has the mismatch that is allowed to each outage of the whole list.
        """
        grid, outages, watched = self.grid, self.outages, self.outages.monitored
        ends = np.r_[watched, grid.m + watched]
        currents, at = self._currents[ends], self._at[ends]
        on_power, limit = ~grid.limits_current[ends % grid.m], threshold * outages.rating[watched]
        place = np.full(grid.m, -1)
        place[watched] = np.arange(len(watched))
        none = Screening.none(grid.m, len(outages.listed))
        found, (worst, worst_outage, unsolved, vm_min, vm_max, q_excess) = [none[:3]], none[3:]
        for block, x, solved in self.states(which, tolerance):
            unsolved[block] = ~solved
            if not solved.any():
                continue
            block, x = block[solved], x.compress(solved, axis=1)
            vm, volts = x[grid.n :], _complex(x)
            flows = np.abs(currents @ volts)
            np.multiply(flows, vm[at], out=flows, where=on_power[:, None])
            flows = flows.reshape(2, len(watched), len(block))
            copy, lost = outages.entries(block)
            flows[:, place[lost][place[lost] >= 0], copy[place[lost] >= 0]] = 0
            fuller = np.maximum(*flows)
            branch, column = np.nonzero(fuller > limit[:, None])
            found.append((block[column], watched[branch], flows[:, branch, column]))
            top = fuller.argmax(axis=1)
            highest = fuller[np.arange(len(watched)), top]
            rose = highest > worst[watched]
            worst[watched[rose]], worst_outage[watched[rose]] = highest[rose], block[top[rose]]
            vm_min[block], vm_max[block] = vm.min(axis=0), vm.max(axis=0)
            q_excess[block] = self._q_excess(volts, copy, lost)
        outage, branch, flows = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
        return none._replace(outage=outage, branch=branch, ends=flows)

    def solved_moves(self, which: Ints, tolerance: float) -> dict[int, Floats]:
        """How far each of these outages moves the state, if it has a solution."""
        rough = [one for one in which.tolist() if self._reached.get(one, np.inf) > tolerance]
        self.moves |= {one: self.moves.get(one) for one in rough}
        for _ in self.states(
            np.array(rough, dtype=np.int64), np.full(len(self.outages.listed), tolerance)
        ):
            pass
        return {one: move for one in which.tolist() if (move := self.moves[one]) is not None}

    def states(self, which: Ints, tolerance: Floats) -> Iterator[tuple[Ints, Floats, Bools]]:
        """Blocks of these outages, each with its states and with which of them are solved."""
        sizes, n = self.outages.sizes[which], self.grid.n
        for size in np.unique(sizes).tolist():
            alike, step = which[sizes == size], max(min(tuning.SCREEN_BLOCK // n, 64) // size, 4)
            for first in range(0, len(alike), step):
                self._clock.check()
                block = alike[first : first + step]
                with np.errstate(all="ignore"):
                    x, solved = self._chord(block, tolerance[block])
                if len(hard := np.flatnonzero(~solved)):
                    copies = Copies(
                        self.grid, self.controls, len(hard), self.outages.entries(block[hard])
                    )
                    moves = (self.moves.get(outage) for outage in block[hard].tolist())
                    near = [
                        self.z if move is None else self.z + move * self.intact.moves
                        for move in moves
                    ]
                    start = np.array(near).reshape(-1, 2, n).transpose(1, 0, 2)
                    states, solved[hard] = copies.solve(start, self.wanted)
                    x[:, hard] = states.transpose(0, 2, 1).reshape(2 * n, -1)
                    self.work += tuning.MOST_CHORD_STEPS * len(hard) * n
                for at, outage in enumerate(block.tolist()):
                    if outage in self.moves:
                        self.moves[outage] = x[:, at] - self.z if solved[at] else None
                        self._reached[outage] = tolerance[outage]
                yield block, x, solved

    def _chord(self, block: Ints, tolerance: Floats) -> tuple[Floats, Bools]:
        grid, intact, n, count = self.grid, self.intact, self.grid.n, len(block)
        x, solved = np.repeat(self.z[:, None], count, axis=1), np.zeros(count, dtype=bool)
        if self._lu is None:
            return x, solved
        lost = self.outages.entries(block)[1].reshape(count, -1)
        entries = intact.network.local.T[lost].reshape(count, -1)  # θ_from, θ_to, V_from, V_to
        order, width = [0, 2, 1, 3], entries.shape[1]  # the terms, as the entries' balances
        blocks = np.zeros((count, width, width))  # G
        for k in range(lost.shape[1]):
            own = self.gradients[order][:, lost[:, k]].transpose(1, 0, 2)
            blocks[:, 4 * k : 4 * k + 4, 4 * k : 4 * k + 4] = own
        blocks *= intact.is_free[entries][:, :, None] * intact.moves[entries][:, None, :]
        distinct, place = np.unique(entries, return_inverse=True)
        place = place.reshape(entries.shape)
        picks = np.zeros((2 * n, len(distinct)))
        picks[distinct, np.arange(len(distinct))] = intact.is_free[distinct]
        responses = self._lu.solve(picks)  # Z
        local = responses[entries[:, :, None], place[:, None, :]]

        def combined(weights: Floats, live: Ints) -> Floats:
            mix = np.zeros((len(distinct), len(live)))
            np.add.at(mix, (place[live], np.arange(len(live))[:, None]), weights)
            return responses @ mix

        live, before, now = np.arange(count), np.full(count, np.inf), x.copy()
        carried = self.terms[order][:, lost].transpose(1, 2, 0).reshape(count, -1)
        first = np.linalg.pinv(np.eye(width) - blocks @ local)
        gains, kappa = first @ blocks, np.zeros((len(grid.reference), count))
        step = combined(-(first @ carried[:, :, None])[..., 0], live)
        for at, outage in enumerate(block.tolist()):
            if (move := self.moves.get(outage)) is not None:
                step[:, at] = -move * intact.moves
        for _ in range(tuning.MOST_CHORD_STEPS):
            kappa[:, live] -= step[grid.reference]
            step[grid.reference] = 0
            now -= step
            error = self._mismatch(now, lost[live], kappa[:, live])
            largest = np.abs(error).max(axis=0)
            solved[live] = (largest < tolerance[live]) & (now[n:].min(axis=0) >= LOWEST_VOLTAGE)
            self.work += len(live) * n
            going = (largest >= tolerance[live]) & (largest < before)
            x[:, live[~going]] = now.compress(~going, axis=1)
            if not going.any():
                break
            now = now.compress(going, axis=1)
            live, before = live[going], np.minimum(largest[going] / tuning.SLOW_CHORD, 1e3)
            step = self._lu.solve(error.compress(going, axis=1))
            near = step[entries[live], np.arange(len(live))[:, None]]
            step += combined((gains[live] @ near[:, :, None])[..., 0], live)
        return x, solved

    def _mismatch(self, x: Floats, lost: Ints, kappa: Floats) -> Floats:
        volts, n = _complex(x), self.grid.n
        current = self._admittance @ volts
        self._take_out(current, volts, np.arange(len(lost)).repeat(lost.shape[1]), lost.ravel())
        power = np.multiply(np.conjugate(current, out=current), volts, out=current)
        error = np.concatenate([power.real, power.imag])
        error -= self.wanted[:, None]
        sharing = np.flatnonzero(self.controls.share)
        error[sharing] -= self.controls.share[sharing, None] * kappa[self.grid.island[sharing]]
        error[n + self.controls.pv_buses] = 0
        return error

    def _take_out(self, current: Powers, volts: Powers, copy: Ints, lost: Ints) -> None:
        """From the current that leaves each bus, take that of the lost branches."""
        rows, copy = np.r_[lost, self.grid.m + lost], np.tile(copy, 2)
        gains, buses = (
            part.reshape(-1, 2)[rows] for part in (self._currents.data, self._currents.indices)
        )
        np.subtract.at(
            current, (self._at[rows], copy), (gains * volts[buses, copy[:, None]]).sum(axis=1)
        )

    def _q_excess(self, volts: Powers, copy: Ints, lost: Ints) -> Floats:
        buses, (low, high) = self.controls.pv_buses, self._q_room[:, self.controls.pv_buses, None]
        current = np.zeros_like(volts)
        current[buses] = self._admittance[buses] @ volts
        self._take_out(current, volts, copy, lost)
        made = (volts[buses] * current[buses].conj()).imag + self.grid.qd[buses, None]
        return np.maximum(made - high, low - made).max(axis=0, initial=0)


def _complex(x: Floats) -> Powers:
    """``V·exp(jθ) = V·(1 - t² + 2jt) / (1 + t²)`` with t = tan(θ/2), which is quicker."""
    va, vm = np.split(x, 2)
    half, volts = np.tan(va / 2), np.empty(va.shape, dtype=complex)
    scale = 2 * vm / (1 + half * half)
    volts.real, volts.imag = scale - vm, scale * half
    return volts


def _reactive_room(grid: Grid, y: Floats) -> Floats:
    """The least and the most Q that the running units and the DC lines of each bus can make."""
    units, dc, on = grid.case.generators, grid.case.dclines, y > 0
    at = np.r_[grid.unit_bus[on], grid.dc_from, grid.dc_to]
    limits = (
        np.r_[
            getattr(units, f"q{side}_mvar")[grid.unit_rows[on]],
            getattr(dc, f"q{side}_from_mvar")[grid.dc_rows],
            getattr(dc, f"q{side}_to_mvar")[grid.dc_rows],
        ]
        for side in ("min", "max")
    )
    return np.array([np.bincount(at, limit / grid.base, grid.n) for limit in limits])
