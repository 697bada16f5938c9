# Builds against an installed ndprop or, given NDPROP_GIT, fetches and builds one.
cmake_minimum_required(VERSION 3.22)
project(ndprop_examples LANGUAGES C CXX)

if(NDPROP_GIT)
  include(FetchContent)
  FetchContent_Declare(ndprop GIT_REPOSITORY ${NDPROP_GIT} GIT_TAG main)
  FetchContent_MakeAvailable(ndprop)
else()
  find_package(ndprop 0.1 REQUIRED)
endif()

add_executable(solve solve.c)
target_link_libraries(solve PRIVATE ndprop::ndprop)

add_executable(reason reason.c)
target_link_libraries(reason PRIVATE ndprop::ndprop m)

add_executable(learn learn.cpp)
target_compile_features(learn PRIVATE cxx_std_17)
target_link_libraries(learn PRIVATE ndprop::ndprop)

include(CheckLanguage)
check_language(CUDA)
if(CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_ARCHITECTURES 75)
  set(CMAKE_CUDA_RUNTIME_LIBRARY Shared)
  enable_language(CUDA)
    foreach(name learn_cuda reason_cuda)
    add_executable(${name} ${name}.cu)
    set_target_properties(${name} PROPERTIES CUDA_STANDARD 17)
    target_link_libraries(${name} PRIVATE ndprop::ndprop)
  endforeach()
endif()
