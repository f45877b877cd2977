// A request's content on its way to an origin, and the receive windows that bound it (RFC 9113 §5.2). Input is never
// stopped, since that would stop every stream: what a window lets in and the origin is not ready for waits here. One
// worker owns each object.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/base/list.hpp"
#include "engine/http/delivery.hpp"
#include "engine/http/v2/session.hpp"

namespace headway::http::v2 {

// The connection's own window.
struct Inflow {
  // Gives the client credit for all that has come and no longer waits.
  void replenish(Session& session) const;

  std::int32_t waiting = 0;  // in all of its uploads
  std::int32_t growth = 0;   // of their windows
};

class Upload {
 public:
  Upload(Session& session, Inflow& inflow, StreamNumber stream, std::optional<std::uint64_t> length)
      : session_(session), inflow_(inflow), stream_(stream), length_left_(length) {}
  Upload(const Upload&) = delete;
  Upload& operator=(const Upload&) = delete;
  ~Upload();

  // False if it would have to wait, and there is no memory for that.
  [[nodiscard]] bool add(std::string_view content, Delivery& delivery);
  // Passes on what there is room for. `complete` says that the request has ended, and has proved sound.
  void pass_on(Delivery& delivery, bool complete);

 private:
  struct Block : ListHook<Upload> {
    std::uint32_t start = 0;
    std::uint32_t end = 0;
    std::array<char, 4072> bytes;
  };
  static_assert(sizeof(Block) == 4096);

  std::size_t give(std::string_view content, Delivery& delivery, bool complete);
  void count_waiting(std::ptrdiff_t change);
  void widen_window();

  Session& session_;
  Inflow& inflow_;
  StreamNumber stream_;
  std::int32_t waiting_ = 0;
  std::int32_t growth_ = 0;
  std::optional<std::uint64_t> length_left_;
  List<Block, Upload> blocks_;
};

}  // namespace headway::http::v2
