// Every bound and deadline of HTTP/2.
#pragma once

#include <cstddef>

namespace headway::http::v2 {

struct Limits {
  std::size_t memory = std::size_t{256} << 20U;  // for all of a worker's sessions
};

}  // namespace headway::http::v2
