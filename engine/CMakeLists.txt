file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(ndprop_engine STATIC ${sources})
target_link_libraries(ndprop_engine PUBLIC ndprop_autodiff nlohmann_json::nlohmann_json PRIVATE ZLIB::ZLIB)
ndprop_unity(ndprop_engine 24)
