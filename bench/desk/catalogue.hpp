// A load's objects, as both the origin and the clients know them. Immutable.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <random>
#include <string>
#include <string_view>

#include "bench/desk/load.hpp"

namespace headway::desk {

class Catalogue {
 public:
  explicit Catalogue(const Load& load) : body_size_(load.body_size), noise_(load.body_size + load.objects, '\0') {
    std::ranges::generate(noise_, std::minstd_rand{1});
  }

  static std::string path_of(std::uint32_t object) { return fmt::format("{}{:05}.webp", folder, object); }
  static std::uint32_t object_at(const std::string& path) {
    return static_cast<std::uint32_t>(std::stoul(path.substr(folder.size())));
  }

  // No two are alike.
  [[nodiscard]] std::string_view body_of(std::uint32_t object) const {
    return std::string_view{noise_}.substr(object, body_size_);
  }

 private:
  static constexpr std::string_view folder = "/img/";

  std::size_t body_size_;
  std::string noise_;
};

}  // namespace headway::desk
