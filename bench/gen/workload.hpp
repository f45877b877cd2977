// The requests of a run, built ahead, and what their responses must be. Immutable once made.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "bench/gen/settings.hpp"
#include "engine/wire/checksum.hpp"

namespace headway::gen {

struct Message {
  std::vector<std::uint8_t> bytes;
  wire::Sum sum;
};

struct Resource {
  Message request;
  Message last_request;  // with "Connection: close"
  unsigned status = 200;
  std::optional<std::uint64_t> length;
  std::optional<std::string> content;
};

struct Workload {
  // Checks the settings against each other, and reads the files that they name. Throws std::invalid_argument.
  explicit Workload(HttpSettings wanted);

  HttpSettings settings;
  std::vector<Resource> resources;  // one for each path
};

}  // namespace headway::gen
