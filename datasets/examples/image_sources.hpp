#pragma once
// Finds the images that a table refers to, as --images names them.
#include "datasets/examples/examples.hpp"
#include "datasets/tables/data_rows.hpp"

namespace ndprop {

// Where each network's images are. A value is PATH, or NETWORK=PATH for one network; a path is an
// IDX file or a folder. Without one, cells are paths from the table's own folder.
// With `labelled`, an IDX file's labels come from `labels` (given alike) or from beside it.
std::vector<ImageSource> image_sources(const Wiring& wiring, const std::string& table,
                                       const std::vector<std::string>& images, const Limits& limits,
                                       const ReaderLog& log, const Conventions& known, bool labelled,
                                       const std::vector<std::string>& labels);

// The folders among such values, before it is known what the networks are.
std::vector<std::string> picture_folders(const std::vector<std::string>& images);

}  // namespace ndprop
