#pragma once
// Loads the optional CUDA and MPI modules at run time.
#include <string>

namespace ndprop {

// A function of libndprop-NAME.so, which is looked for beside this code and in ../lib, and stays
// loaded. CUDA and MPI live in such modules, so that nothing else pays for them or needs them.
void* module_function(const std::string& name, const char* function);

}  // namespace ndprop
