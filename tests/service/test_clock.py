"""Neither a device's wrong clock nor the box's moves the twin's time."""

import pytest

from tests.service.bench import Bench
from tests.small_field import at, message, small_field, stream, weather

YEARS_H = 60 * 365 * 24


class Wall:
    def __init__(self, time_s):
        self.time_s = time_s

    def __call__(self):
        return self.time_s


def test_an_hour_closes_once_stamps_pass_its_end_by_the_grace(tmp_path):
    bench = Bench(tmp_path).feed([weather(0.5), weather(1), weather(1.02)])
    assert bench.closed_s is None
    bench.feed([weather(1.04)])
    assert bench.sent["step"] == [{"time": "2026-07-01T01:00:00+00:00", "command": bench.sent["command"][-1]["id"]}]
    assert bench.sent["zone/east"][-1]["time"] == "2026-07-01T01:00:00+00:00"


@pytest.mark.parametrize("ahead_h", [8, 24 * 10, YEARS_H])
@pytest.mark.parametrize("place", [0, 1, 20, 37])
def test_one_stamp_far_ahead_does_not_move_the_clock(tmp_path, ahead_h, place):
    messages = stream(6)
    messages[place:place] = [weather(6 + ahead_h)] * 3
    bench = Bench(tmp_path).feed(messages, batch=1)
    bench.restart()
    bench.settle()
    assert [row["time"] for row in bench.rows("weather")] == [at(hour) for hour in range(1, 7)]


def test_one_device_that_lives_in_the_future_is_outvoted(tmp_path):
    bench = Bench(tmp_path).feed(stream(3))
    bench.feed(message("position", YEARS_H + minute / 60, angle_deg=0) for minute in range(10))
    assert bench.feed([weather(4), weather(5)]).closed_s == at(4)


def test_a_stray_old_stamp_does_not_start_the_season(tmp_path):
    bench = Bench(tmp_path).feed([weather(-24 * 365 * 20), *stream(3)], batch=1)
    assert bench.rows("weather")[0]["time"] == at(1)


def test_a_jump_counts_once_further_messages_confirm_it(tmp_path):
    bench = Bench(tmp_path).feed([message("flow", 1, flow_l_s=0), *(weather(hour) for hour in range(1, 27))])
    assert bench.feed([weather(50), weather(51)]).closed_s == at(25)
    assert bench.feed([weather(52)]).closed_s == at(51)
    assert [row["estimated"] for row in bench.rows("weather")] == [0] * 26 + [1] * 23 + [0] * 2


def test_when_all_is_silent_the_wall_clock_advances_hours_on_estimated_weather(tmp_path):
    wall = Wall(at(24.1))
    bench = Bench(tmp_path, wall=wall).feed(weather(hour) for hour in range(1, 25))
    for hour in range(25, 24 * 5 + 1, 19):
        wall.time_s = at(hour + 0.1)
        bench.settle()
    rows = bench.rows("weather")
    assert [row["estimated"] for row in rows] == [0] * 24 + [1] * 96
    assert sum(row["et0_mm"] for row in rows[-24:]) == pytest.approx(sum(row["et0_mm"] for row in rows[:24]), rel=0.1)
    assert "weather_silent" in bench.alarm_kinds()


def test_a_box_that_boots_in_1970_books_nothing_for_the_jump(tmp_path):
    wall = Wall(40.0)
    bench = Bench(tmp_path, wall=wall)
    bench.settle()
    assert "clock" in bench.alarm_kinds()
    wall.time_s = at(0.5)
    bench.settle()
    assert not bench.rows("weather") and not bench.sent["command"]
    bench.feed([weather(0.5)])
    wall.time_s = at(1.1)
    bench.settle()
    assert [row["time"] for row in bench.rows("weather")] == [at(1)]
    assert "clock" not in bench.alarm_kinds()


def test_after_a_restart_in_1970_the_twin_waits_for_the_time_before_it_commands(tmp_path):
    wall = Wall(at(3.1))
    bench = Bench(tmp_path, wall=wall).feed(stream(3))
    commands, wall.time_s = len(bench.sent["command"]), 40.0
    bench.restart()
    bench.settle()
    assert len(bench.sent["command"]) == commands
    bench.feed(stream(5, first=3))
    assert bench.closed_s == at(5) and len(bench.sent["command"]) == commands + 1


def test_a_wall_clock_that_leaps_ahead_waits_for_a_device(tmp_path):
    wall = Wall(at(3.1))
    bench = Bench(tmp_path, wall=wall).feed(stream(3))
    wall.time_s = at(YEARS_H)
    bench.settle()
    assert bench.closed_s == at(3) and "clock" in bench.alarm_kinds()
    assert bench.feed(stream(5, first=3)).closed_s == at(5)


def test_live_one_device_in_the_wrong_time_zone_does_not_move_the_clock(tmp_path):
    wall = Wall(at(3.1))
    bench = Bench(tmp_path, wall=wall).feed(stream(3))
    assert bench.feed(weather(hour) for hour in (5, 5.1, 5.2, 8, 9, 10)).closed_s == at(3)


def test_a_live_twin_does_not_act_on_an_old_log(tmp_path):
    bench = Bench(tmp_path, wall=Wall(at(24 * 400))).feed(stream(6))
    assert bench.closed_s is None and not bench.sent["command"]
    assert "--clock messages" in bench.twin.alarms[0].text


def test_a_backlog_gets_one_command_and_a_restart_a_fresh_one(tmp_path):
    wall = Wall(at(12.1))
    bench = Bench(tmp_path, wall=wall).feed(stream(12))
    wall.time_s += 600
    bench.restart()
    bench.settle()
    assert [command["issued"] for command in bench.sent["command"]] == ["2026-07-01T12:06:00Z", "2026-07-01T12:16:00Z"]


@pytest.mark.parametrize("live", [True, False])
def test_an_interlock_answers_as_the_message_arrives(tmp_path, live):
    wall = Wall(at(3.05))
    bench = Bench(tmp_path, small_field(control={"mode": "auto"}), wall if live else None).feed(stream(3))
    wall.time_s = at(3.2)
    bench.twin.receive([weather(3.2, air_temp_c=-4)])
    bench.twin.watch()
    assert bench.sent["command"][-1]["issued"] == "2026-07-01T03:12:00Z"
    assert (bench.sent["alarm"][-1]["kind"], bench.sent["alarm"][-1]["active"]) == ("frost", True)


def test_a_confirmed_jump_outlasts_a_restart(tmp_path):
    bench = Bench(tmp_path)
    bench.twin.receive(stream(3) + stream(14, first=12))
    bench.twin.watch()
    bench.twin.work()
    bench.restart()
    bench.settle()
    assert bench.closed_s == at(14)


def test_a_backlog_with_a_silent_week_in_it_starts_at_its_beginning(tmp_path):
    bench = Bench(tmp_path)
    bench.twin.receive(stream(3) + stream(172, first=170))
    bench.twin.watch()
    bench.twin.work()
    assert bench.closed_s == at(1)
