"""The phases of a key comparison, and the roles in it."""

import enum


class Phase(enum.StrEnum):
    COLLECTING = "collecting"  # each participant submits, and sees only its own
    PRE_DRAFT_A = "pre-draft-a"  # sections 1 to 4: review, with no absolute results shown
    DRAFT_A = "draft-a"  # 5 and 6: for the participants only; the results are frozen
    DRAFT_B = "draft-b"  # 7: with the working group, then the committee
    FINAL = "final"  # 8: public; only a further edition opens it again
    COMPLETED = "completed"  # a pilot study's end: as final, but never public
    ABANDONED = "abandoned"  # closed, and as confidential as it was

    @property
    def in_words(self) -> str:
        return self.title().replace("t-", "t ")


#: A procedure may leave phases out.
TRANSITIONS = {
    # To Final, if the next edition of a continuing comparison is given up.
    Phase.COLLECTING: {Phase.PRE_DRAFT_A, Phase.DRAFT_A, Phase.FINAL, Phase.ABANDONED},
    Phase.PRE_DRAFT_A: {Phase.DRAFT_A, Phase.ABANDONED},
    # Back, if a correction or such an edition is given up.
    Phase.DRAFT_A: {Phase.DRAFT_B, Phase.FINAL, Phase.COLLECTING, Phase.ABANDONED},
    # Back, for a major revision: 7.1.2.
    Phase.DRAFT_B: {Phase.DRAFT_A, Phase.FINAL, Phase.COMPLETED, Phase.COLLECTING, Phase.ABANDONED},
    Phase.FINAL: {Phase.DRAFT_A, Phase.COLLECTING},
}
#: Those in which there is still something to do.
OPEN = (Phase.COLLECTING, Phase.PRE_DRAFT_A, Phase.DRAFT_A, Phase.DRAFT_B)


class Role(enum.StrEnum):
    PILOT = "pilot"  # any user of the pilot institute
    PARTICIPANT = "participant"  # any user of a participating institute, the pilot's too
    WORKING_GROUP = "working-group"  # a named user
    COMMITTEE = "committee"  # a named user

    @property
    def in_words(self) -> str:
        return self.replace("-", " ")


#: Among the members, an institute that has left. That is no role: it can do nothing.
FORMER = "former"
PILOT, LABS = {Role.PILOT}, {Role.PARTICIPANT}
REVIEWERS = {Role.WORKING_GROUP, Role.COMMITTEE}
