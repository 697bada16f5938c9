add_executable(ndprop-bench main.cpp limits.cpp workloads.cpp small_workloads.cpp ../tests/support/unfused.cpp)
target_link_libraries(ndprop-bench PRIVATE ndprop_cli)
set_source_files_properties(limits.cpp PROPERTIES COMPILE_OPTIONS "-ffp-contract=fast;-Wno-psabi")
add_test(NAME bench_runs COMMAND ndprop-bench --filter "decide 8" --seconds 0 --json)
