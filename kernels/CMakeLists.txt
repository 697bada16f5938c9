# The CPU launchers once more, in namespace `name`, with vectors of `width` floats.
function(ndprop_instruction_set target name width)
  add_library(ndprop_${name} OBJECT ${PROJECT_SOURCE_DIR}/kernels/cpu/launch.cpp)
  target_compile_definitions(ndprop_${name} PRIVATE ND_ISA=${name} ND_WIDTH=${width})
  target_compile_options(ndprop_${name} PRIVATE -ffp-contract=fast -Wno-psabi ${ARGN})
  if(NDPROP_SANITIZE MATCHES fuzzer)  # no parser reaches them, and instrumenting them takes minutes
    target_compile_options(ndprop_${name} PRIVATE -fno-sanitize=all -O0)
  endif()
  target_sources(${target} PRIVATE $<TARGET_OBJECTS:ndprop_${name}>)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS *.cpp cpu/*.cpp)
list(FILTER sources EXCLUDE REGEX "/launch.cpp$")
add_library(ndprop_kernels STATIC ${sources})
target_link_libraries(ndprop_kernels PUBLIC Threads::Threads ${CMAKE_DL_LIBS})
target_compile_definitions(ndprop_kernels PUBLIC NDPROP_VERSION="${PROJECT_VERSION}" PRIVATE NDPROP_LIBDIR="${CMAKE_INSTALL_LIBDIR}")
ndprop_unity(ndprop_kernels 0)
set_source_files_properties(cpu/bit_rules.cpp PROPERTIES COMPILE_OPTIONS -Wno-psabi)

ndprop_instruction_set(ndprop_kernels baseline 4)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  ndprop_instruction_set(ndprop_kernels avx2 8 -mavx2 -mfma)
  ndprop_instruction_set(ndprop_kernels avx512 16 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma)
endif()

if(NDPROP_HAS_CUDA)
  # nvcc reads a file once for each architecture, and headers take most of its time. So all but CUB's user
  # are one unit.
  file(GLOB sources CONFIGURE_DEPENDS cuda/*.cu)
  list(FILTER sources EXCLUDE REGEX "/arg_max.cu$")
  list(TRANSFORM sources REPLACE "(.+)" "#include \"\\1\"\n")
  list(JOIN sources "" includes)
  file(CONFIGURE OUTPUT kernels.cu CONTENT "${includes}")
  add_library(ndprop-cuda MODULE ${CMAKE_CURRENT_BINARY_DIR}/kernels.cu cuda/arg_max.cu)
  set_target_properties(ndprop-cuda PROPERTIES CUDA_VISIBILITY_PRESET hidden)
  # Uncompressed, the PTX in the module can be read by the tests' interpreter.
  target_compile_options(ndprop-cuda PRIVATE -Xcompiler=-Wall,-Wextra -Xptxas=-warn-spills --no-compress ${NDPROP_BLACKWELL_OPTIONS})
  if(NDPROP_WERROR)
    target_compile_options(ndprop-cuda PRIVATE -Werror=all-warnings -Xptxas=-Werror)
  endif()
  target_link_libraries(ndprop-cuda PRIVATE CUDA::cublas CUDA::cusparse)
  # CMake leaves the toolkit's folder out of a RUNPATH, as it takes the loader to know it.
  if(NOT NDPROP_PORTABLE)
    target_link_options(ndprop-cuda PRIVATE LINKER:-rpath,${CUDAToolkit_LIBRARY_DIR})
  endif()
  install(TARGETS ndprop-cuda DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()
