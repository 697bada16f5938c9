#include "frontends/commands/image_sources.hpp"

#include <filesystem>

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

}  // namespace

std::vector<ImageSource> image_sources(const Wiring& wiring, const std::string& table,
                                       const std::vector<std::string>& images, const Limits& limits,
                                       bool labelled, const std::vector<std::string>& labels) {
  std::vector<ImageSource> sources;
  for (const NetworkSpec& network : wiring.networks) {
    ImageSource& source = sources.emplace_back();
    if (network.features > 0) continue;
    const std::string path = value_for(wiring, network, images), stated = value_for(wiring, network, labels);
    std::error_code ignored;
    if (path.empty())
      source.folder = std::filesystem::path(table).parent_path().string();
    else if (std::filesystem::is_directory(path, ignored))
      source.folder = path;
    else
      source.set = read_idx_images(path,
                                   !labelled        ? ""
                                   : stated.empty() ? labels_beside(path)
                                                    : stated,
                                   limits);
  }
  return sources;
}

}  // namespace ndprop
