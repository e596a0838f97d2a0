from mpecopt.process_state import shared_by_threads


def test_a_change_lasts_until_the_last_user_leaves_in_whatever_order():
    events = []

    @shared_by_threads
    def change():
        events.append("made")
        yield
        events.append("undone")

    first, second = change(), change()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert events == ["made"]
    assert events == ["made", "undone"]
