#include "datasets/examples/image_sources.hpp"

#include <filesystem>

#include "datasets/formats/mnist_files.hpp"

namespace ndprop {
namespace {

std::string value_for(const Wiring& wiring, const NetworkSpec& network,
                      const std::vector<std::string>& values) {
  std::string general;
  for (const std::string& value : values) {
    if (value.starts_with(network.name + '=')) return value.substr(network.name.size() + 1);
    if (std::ranges::any_of(wiring.networks,
                            [&](const NetworkSpec& other) { return value.starts_with(other.name + '='); }))
      continue;
    if (!general.empty())
      fail("both ", general, " and ", value, " are given for ", network.name, "; write NETWORK=PATH");
    general = value;
  }
  return general;
}

ScaleRequest scale_for(const NetworkSpec& network, const Conventions& known) {
  const auto stored = known.scales.find(network.name);
  return {stored == known.scales.end() ? std::nullopt : std::optional(stored->second),
          known.is_of_older_model};
}

}  // namespace

std::vector<ImageSource> image_sources(const Wiring& wiring, const std::string& table,
                                       const std::vector<std::string>& images, const Limits& limits,
                                       const ReaderLog& log, const Conventions& known, bool labelled,
                                       const std::vector<std::string>& labels) {
  std::vector<ImageSource> sources;
  for (const NetworkSpec& network : wiring.networks) {
    ImageSource& source = sources.emplace_back();
    if (network.features > 0) {
      if (std::ranges::any_of(
              images, [&](const std::string& value) { return value.starts_with(network.name + '='); }))
        log.warn(concat("--images has no effect on ", network.name, ": it reads numbers"));
      continue;
    }
    const std::string path = value_for(wiring, network, images), stated = value_for(wiring, network, labels);
    std::error_code ignored;
    if (!stated.empty() && (path.empty() || std::filesystem::is_directory(path, ignored)))
      log.warn(concat("--test-labels has no effect on ", network.name,
                      ": a picture's class is its folder's name"));
    if (path.empty())
      source.folder = std::filesystem::path(table).parent_path().string();
    else if (std::filesystem::is_directory(path, ignored))
      source.folder = path;
    else
      source.set = read_image_set(path,
                                  !labelled        ? ""
                                  : stated.empty() ? labels_beside(path)
                                                   : stated,
                                  limits, scale_for(network, known));
    const ChosenScale& scale = source.set.read_as;
    if (!scale.remark.empty()) log.note(scale.remark);
    if (!scale.doubt.empty()) log.warn(scale.doubt);
  }
  return sources;
}

std::vector<std::string> picture_folders(const std::vector<std::string>& images) {
  std::vector<std::string> folders;
  std::error_code ignored;
  for (const std::string& value : images)
    for (const std::string& path : {value, value.substr(value.find('=') + 1)})
      if (std::filesystem::is_directory(path, ignored)) folders.push_back(path);
  return folders;
}

}  // namespace ndprop
