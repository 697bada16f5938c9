find_package(doctest REQUIRED)
add_compile_definitions(NDPROP_SOURCE="${PROJECT_SOURCE_DIR}" DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-O1>)

add_library(ndprop_test_main OBJECT unit/main.cpp)
target_link_libraries(ndprop_test_main PUBLIC doctest::doctest)
target_compile_options(ndprop_test_main PRIVATE -O0)

file(GLOB sources CONFIGURE_DEPENDS unit/*_test.cpp support/*.cpp)
add_executable(ndprop-tests ${sources})
set_target_properties(ndprop-tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 4)
target_link_libraries(ndprop-tests PRIVATE ndprop_workflows ndprop_test_main)
ndprop_instruction_set(ndprop-tests sixteen 16)
foreach(source IN LISTS sources)
  if(source MATCHES "/([a-z_]+)_test.cpp$")
    add_test(NAME ${CMAKE_MATCH_1} COMMAND ndprop-tests --source-file=*/${CMAKE_MATCH_1}_test.cpp)
  endif()
endforeach()

add_executable(ndprop-api-tests api/api_test.cpp api/reasoner_test.cpp)
target_link_libraries(ndprop-api-tests PRIVATE ndprop::ndprop ndprop_test_main)
add_test(NAME api COMMAND ndprop-api-tests --test-case-exclude=learning*)
if(NOT NDPROP_SANITIZE)  # under which it would take a quarter of an hour
  add_test(NAME learning COMMAND ndprop-api-tests --test-case=learning*)
  set_tests_properties(learning PROPERTIES LABELS long)
endif()

add_executable(complain api/complain.c)
target_link_libraries(complain PRIVATE ndprop::ndprop)

add_subdirectory(cuda)

if(NDPROP_SANITIZE MATCHES fuzzer OR CMAKE_EXPORT_COMPILE_COMMANDS)
  add_executable(ndprop-fuzz EXCLUDE_FROM_ALL fuzz/main.cpp)
  target_link_libraries(ndprop-fuzz PRIVATE ndprop_workflows -fsanitize=fuzzer)
endif()

find_package(Python3 REQUIRED COMPONENTS Interpreter)
file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script IN LISTS scripts)
  get_filename_component(name ${script} NAME_WE)
  string(REPLACE "test_" "" short ${name})
  add_test(NAME ${short} COMMAND Python3::Interpreter -B -m unittest ${name} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${short} PROPERTIES ENVIRONMENT "NDPROP_BUILD=${PROJECT_BINARY_DIR};NDPROP_SANITIZE=${NDPROP_SANITIZE};OMP_NUM_THREADS=1")
endforeach()

# The Python package's tests need NumPy, clingo and PyTorch in the python3 on the PATH; ./dev test sees to that.
if(NOT NDPROP_SANITIZE)
  add_test(NAME python COMMAND env python3 -B -m unittest discover WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/python)
  set_tests_properties(python PROPERTIES ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python;OMP_NUM_THREADS=1" LABELS long)
endif()

# ./dev test --quick builds this target, and leaves out the tests that are long or need PyTorch or CUDA.
add_custom_target(ndprop-quick)
add_dependencies(ndprop-quick ndprop-tests ndprop-api-tests ndprop-bench ndprop-program ndprop-mnist-program ndprop-sudoku-program ndprop-random-programs-program)
set_tests_properties(cuda dprop mpi options package PROPERTIES LABELS long)
