# The lint build has no CUDA module, but reads these files with the toolkit's headers.
if(CMAKE_EXPORT_COMPILE_COMMANDS AND NOT NDPROP_HAS_CUDA)
  find_package(CUDAToolkit 12 QUIET)
endif()
if(NOT TARGET CUDA::cublas)
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS ptx/*.cpp)
add_library(ndprop-ptx-runtime SHARED ${sources})
set_target_properties(ndprop-ptx-runtime PROPERTIES CXX_VISIBILITY_PRESET default)
target_link_libraries(ndprop-ptx-runtime PUBLIC CUDA::toolkit)
target_compile_options(ndprop-ptx-runtime PRIVATE -O3 -fno-semantic-interposition -Wno-unknown-pragmas)
ndprop_unity(ndprop-ptx-runtime 0)

add_library(ndprop_experiments STATIC experiments.cpp)
target_link_libraries(ndprop_experiments PUBLIC ndprop_workflows)

add_executable(ndprop-gpu-tests gpu_main.cpp device_test.cpp)
target_link_libraries(ndprop-gpu-tests PRIVATE ndprop_experiments doctest::doctest CUDA::cudart)
add_executable(ndprop-ptx step_costs.cpp)
target_link_libraries(ndprop-ptx PRIVATE ndprop_experiments ndprop-ptx-runtime)
add_executable(ndprop-interpreter-tests interpreter_test.cpp)
target_link_libraries(ndprop-interpreter-tests PRIVATE ndprop_experiments ndprop_test_main ndprop-ptx-runtime)
foreach(target ndprop_experiments ndprop-gpu-tests ndprop-ptx ndprop-interpreter-tests)
  target_compile_options(${target} PRIVATE -O0)
endforeach()

if(NOT NDPROP_HAS_CUDA)
  set_directory_properties(PROPERTIES EXCLUDE_FROM_ALL ON)
  add_library(ndprop_cuda_as_cpp OBJECT EXCLUDE_FROM_ALL for_linting.cpp)
  target_link_libraries(ndprop_cuda_as_cpp PRIVATE CUDA::toolkit)
  target_compile_options(ndprop_cuda_as_cpp PRIVATE -Wno-unknown-pragmas -Wno-unknown-attributes -Wno-bitwise-instead-of-logical)
  return()
endif()

add_library(ndprop_planted OBJECT planted_faults.cu)
set_target_properties(ndprop_planted PROPERTIES CUDA_ARCHITECTURES 90-virtual)
target_compile_options(ndprop_planted PRIVATE --no-compress)
target_link_libraries(ndprop-interpreter-tests PRIVATE ndprop_planted)
add_dependencies(ndprop_experiments ndprop-cuda)

add_test(NAME cuda_interpreter COMMAND ndprop-interpreter-tests)
add_test(NAME cuda_gpu COMMAND ndprop-gpu-tests)
set_tests_properties(cuda_gpu PROPERTIES SKIP_RETURN_CODE 77)
add_test(NAME cuda_interpreted COMMAND ndprop-gpu-tests)
set_tests_properties(cuda_interpreted PROPERTIES ENVIRONMENT LD_PRELOAD=$<TARGET_FILE:ndprop-ptx-runtime>
                     COST 100)  # the longest starts first, so that no core waits for it at the end
set_tests_properties(cuda_interpreter cuda_gpu cuda_interpreted PROPERTIES LABELS long)
