add_library(ndprop_autodiff STATIC layers.cpp parameters.cpp reasoning.cpp questions.cpp worlds.cpp)
target_link_libraries(ndprop_autodiff PUBLIC ndprop_kernels)
ndprop_unity(ndprop_autodiff 0)
