"""Stopping, finding the way back, and the fit on small screens, in headless Chromium."""

from playwright.sync_api import expect

from tests.service.rig import make_model
from tests.support import wait_for


def test_a_stop_that_found_no_daemon_stops_it_when_it_is_back(page, address, start):
    page.goto(address)
    expect(page.locator("#state")).to_have_text("Daemon gone")
    page.locator("#stop").click()
    expect(page.get_by_role("alert")).to_contain_text("did NOT get through")
    start().status_when(lambda status: status["paused"])
    expect(page.locator("#error")).to_be_hidden()
    page.locator("#resume").click()
    expect(page.locator("#state")).to_have_text("Driving")


def test_a_stop_with_no_answer_is_reported_while_it_waits(page, address, start):
    daemon, held = start(), []
    page.goto(address)
    expect(page.locator("#state")).to_have_text("Driving")
    page.route("**/api/pause", lambda route: held.append(route), times=1)
    page.locator("#stop").click()
    expect(page.get_by_role("alert")).to_contain_text("cut its power")
    held[0].continue_()
    expect(page.locator("#error")).to_be_hidden()
    assert daemon.ask("status")["paused"]


def test_a_dismissed_stop_is_not_tried_again(page, address, start):
    unanswered = set()
    page.on("request", lambda request: request.url.endswith("/api/pause") and unanswered.add(request))
    page.on("response", lambda response: unanswered.discard(response.request))
    page.goto(address)
    expect(page.locator("#state")).to_have_text("Daemon gone")
    page.locator("#stop").click()
    page.get_by_role("button", name="Dismiss").click()
    # A try that is already on its way must not find the daemon. Events come only during a call.
    wait_for(lambda: page.title() and not unanswered)
    daemon = start()
    expect(page.locator("#state")).to_have_text("Driving")
    assert "paused" not in {message["state"] for message in daemon.limb.take(40)}


def test_another_view_leads_back_to_a_running_task_or_calibration(page, address, start, tmp_path):
    daemon = start({"model.path": make_model(tmp_path / "me.model")})
    daemon.status_when(lambda status: status["state"] == "ok")
    daemon.ask("pause")  # so that the task cannot end by itself
    for view, begin, stage, cancel, way_back in (
        ("Motion Test", "Start the test", "#motion-stage", "End the test", "Back to the running task"),
        ("Calibrate", "Start calibration", "#calibrate-view", None, "Back to the calibration"),
    ):
        page.goto(address)
        page.get_by_role("link", name=view, exact=True).click()
        page.get_by_role("button", name=begin).click()
        page.get_by_role("link", name="Live").click()
        expect(page.locator("#live-view")).to_be_visible()
        page.get_by_role("link", name=way_back).click()
        expect(page.locator(stage)).to_be_visible()
        expect(page.get_by_role("link", name=way_back)).to_be_hidden()
        if cancel:
            page.get_by_role("button", name=cancel).click()
            expect(page.locator(stage)).to_be_hidden()


def test_freeze_reset_and_six_classes_need_no_scrolling_on_a_tablet(page, address, start):
    start()
    page.set_viewport_size({"width": 768, "height": 950})
    page.goto(address)
    expect(page.locator("#state")).to_have_text("Driving")
    expect(page.locator("#reset")).to_be_in_viewport(ratio=1)
    expect(page.locator("#classes li").nth(5)).to_be_in_viewport(ratio=0.9)


def test_the_target_field_has_most_of_a_laptops_height(page, address, start):
    daemon = start()
    daemon.ask("pause")  # so that the task cannot end by itself
    page.goto(f"{address}#fitts")
    page.get_by_role("button", name="Start the task").click()
    field = page.locator("#field rect")
    expect(field).to_be_in_viewport(ratio=1)
    assert field.bounding_box()["height"] > page.viewport_size["height"] / 2
