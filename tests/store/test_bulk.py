from contextlib import closing

from thiele.store import invitations, meetings
from thiele.store.database import Database
from thiele.store.invitations import Voter
from thiele.store.tables import new_id


def test_a_change_reaches_just_the_chosen_voters_however_they_are_spread(database_url):
    with closing(Database(database_url)) as database:
        database.upgrade()
        with database.writing() as session:
            ours, theirs = rows = [meetings.new_row(new_id(), "north", "open") for _ in range(2)]
            session.add_all(rows)
            session.flush()
            voters = invitations.numbered([], [Voter(None)] * 9, by_mail=False)
            for row in rows:
                invitations.add(session, row.id, voters)
            for chosen in ([], [4], [9, 1], [2, 3, 4], [6, 3, 4]):
                invitations.end_links(session, ours.id, [voters[number - 1] for number in chosen])
            times = [len(each.replaced_at or ()) for each in invitations.everyone(session, ours.id)]
            assert times == [1, 1, 2, 3, 0, 1, 0, 0, 1]
            assert invitations.everyone(session, theirs.id) == voters
