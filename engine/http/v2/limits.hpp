// Every bound and deadline of HTTP/2.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/http/bounds.hpp"

namespace headway::http::v2 {

// How often one connection may do something: `burst` times at once, and then `per_second`, which is not zero.
struct Rate {
  std::uint32_t burst;
  std::uint32_t per_second;
};

struct Limits {
  std::size_t memory = std::size_t{512} << 20U;           // for all of a worker's connections
  std::size_t connection_memory = std::size_t{4} << 20U;  // leaving out uploads, which the windows bound
  std::size_t frame_buffers = 65'536;                     // for all that is written, bodies aside

  std::uint32_t streams = 128;
  std::uint32_t header_list_size = max_head;  // as RFC 9113 §6.5.2 measures it; no more than this default
  std::size_t request_line = max_request_line;
  std::size_t fields = max_fields;
  std::uint32_t continuations = 32;  // in one field block
  std::size_t unsent_frames = 1000;  // other than DATA

  // Neither is less than 65,535, which every window starts at.
  std::int32_t upload_window = 512 << 10U;  // the most that a stream's grows to
  std::int32_t connection_window = 2 << 20U;

  Rate resets{1000, 100};
  Rate provoked_resets{500, 50};
  Rate pings{500, 100};
  Rate settings{100, 10};
  Rate priorities{2000, 500};
  Rate empty_frames{500, 100};
  Rate tiny_windows{1000, 100};
  Rate short_continuations{500, 100};

  Duration head_time = request_timeout;  // for the preface too
  Duration idle_time = idle_timeout;
  Duration file_time = file_timeout;
  Duration stall_time = stall_timeout;
  Duration grace_time = std::chrono::seconds{2};  // to end a request that has been answered
  Duration linger_time = linger_timeout;

  // Takes on those that hold for every version of HTTP.
  void follow(const http::Limits& common) {
    header_list_size = static_cast<std::uint32_t>(common.head);
    request_line = common.request_line;
    fields = common.fields;
    head_time = common.request_time;
    idle_time = common.idle_time;
    stall_time = common.stall_time;
  }
};

}  // namespace headway::http::v2
