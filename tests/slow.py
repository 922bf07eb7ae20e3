"""Which tests `make quick` leaves out, besides those marked `slow` in place, and which go first."""

import pytest

# Each is the start of a test's id without its folder: a file, a test, or one of its cases.
SLOW = (
    "test_adaptation.py",
    "test_allocations.py",
    "test_any_kite.py",
    "test_api_notebook.py",
    "test_autopilot.py::test_it_is_as_precise",
    "test_autopilot.py::test_the_kite_climbs_or_dives",
    "test_autopilot_desk.py",
    "test_autopilot_published.py",
    "test_bench.py",
    "test_build_folder.py",
    "test_campaign.py",
    "test_deadlines.py::test_a_chip",
    "test_docs.py::test_the_samples_run",
    "test_example_general.py",
    "test_export_general.py",
    "test_faults.py::test_the_c_and_the_reference_agree_on_hostile_inputs",
    "test_faults.py::test_the_step_under_the_sanitizers",
    "test_faults.py::test_whatever_the_inputs_the_limits_hold",
    "test_faults_sensors.py",
    "test_firmware_safety.py",
    "test_flight.py::test_real_line_angles_give_the_same_steering",
    "test_flight.py::test_the_height_floor",
    "test_generated_c.py",
    "test_ground_commands.py::test_a_script",
    "test_ground_commands.py::test_plain_pymavlink",
    "test_guidance.py::test_each_side_of_a_soft",
    "test_identify.py::test_the_ready_spec_of_a_real_flight",
    "test_identify_filtered.py",
    "test_identify_signals.py",
    "test_identify_sites.py",
    "test_identify_steering.py",
    "test_in_the_loop.py",
    "test_link_builds.py",
    "test_link_cost.py",
    "test_language.py::test_a_fast_state_flies",
    "test_monitor.py::test_ordinary_flights",
    "test_name_lists.py",
    "test_package.py",
    "test_random_specs.py",
    "test_released",
    "test_replay.py::test_autopilot_fitted",
    "test_replay_exact.py::test_a_firmware_with_other",
    "test_replay_exact.py::test_orders_from_another_thread",
    "test_replay_measurements.py",
    "test_report.py",
    "test_robust.py",
    "test_sim.py",
    "test_sim_general.py",
    "test_sim_originals.py",
    "test_sim_own_plant.py",
    "test_sim_scenario.py::test_a_spec_for_another_kite",
    "test_sim_station.py",
    "test_sim_verdict.py",
    "test_sim_whole_flight.py",
    "test_targets.py",
    "test_targets_acados.py",
    "test_targets_emulated.py",
    "test_unity_build.py::test_it_does_with_acados_too",
    "test_targets_threads.py",
    "test_users_projects.py",
    "test_random_general_specs.py",
    "test_verify.py",
    "test_verify_reach.py",
)
# One of each kind of check stays.
KEPT = (
    "test_adaptation.py::test_the_heading_is_found_before",
    "test_autopilot_published.py::test_the_users_route_ends_in_a_precise_flight[v3]",
    "test_build_folder.py::test_the_golden_copy_is_current",
    "test_faults.py::test_whatever_the_inputs_the_limits_hold[standalone",
    "test_faults_sensors.py::test_one_stuck_sensor[theta-",
    "test_generated_c.py::test_object_code_needs_only_libm_and_owns_no_state[single-f-paper]",
    "test_generated_c.py::test_strict_warnings[paper-double-clang",
    "test_identify_steering.py::test_a_known_kite_is_recovered_through_a_slow_actuator[1-1-",
    "test_package.py::test_help_imports_nothing_heavy",
    "test_targets_emulated.py::test_presets_verify_on_their_targets[paper-cortex-m4f]",
    "test_verify.py::test_presets_verify[acados-paper]",
    "test_verify.py::test_presets_verify[standalone-paper]",
    "test_verify.py::test_presets_verify[standalone-robust]",
)
# These hold the longest tests. Left to the end, one of them would keep the other workers waiting.
FIRST = (
    "test_verify.py",
    "test_docs.py",
    "test_released_all.py",
    "test_targets_acados.py",
    "test_bench.py",
    "test_package.py",
    "test_random_general_specs.py",
    "test_random_specs.py",
    "test_targets_emulated.py",
    "test_verify_reach.py",
)


@pytest.hookimpl(tryfirst=True)  # Before -m selects.
def pytest_collection_modifyitems(items):
    places = {file: place for place, file in enumerate(FIRST)}
    items.sort(key=lambda item: places.get(item.path.name, len(FIRST)))
    for item in items:
        name = f"{item.path.name}::{item.name}"
        if name.startswith(SLOW) and not name.startswith(KEPT):
            item.add_marker("slow")
