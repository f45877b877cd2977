// A request's content on its way to an origin. While it is short a copy is kept, so that it can be sent again.
// No I/O; any one thread.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "engine/origin/upstream.hpp"

namespace headway::origin {

inline constexpr std::size_t max_replay = std::size_t{64} * 1024;

class Replay {
 public:
  // There may be no source, and so no content.
  explicit Replay(ContentSource* source) : source_(source) {}

  // As much as there is now.
  std::size_t read(std::span<char> into) {
    std::size_t size = kept_.copy(into.data(), into.size(), position_);
    position_ += size;
    while (size < into.size()) {
      const std::string_view more = source_->content().substr(0, into.size() - size);
      if (more.empty()) break;
      size += more.copy(&into[size], more.size());
      keep(more);
      source_->consume(more.size());
    }
    return size;
  }

  [[nodiscard]] bool ended() const { return position_ == kept_.size() && source_->content_ended(); }

  [[nodiscard]] bool can_rewind() const { return keeping_; }
  void rewind() { position_ = 0; }
  // It will not be rewound again.
  void stop_keeping() { keeping_ = false; }

 private:
  void keep(std::string_view bytes) {
    keeping_ = keeping_ && kept_.size() + bytes.size() <= max_replay;
    if (keeping_) {
      kept_.append(bytes);
    } else {
      std::string{}.swap(kept_);
    }
    position_ = kept_.size();
  }

  ContentSource* source_;
  std::string kept_;
  std::size_t position_ = 0;
  bool keeping_ = true;
};

}  // namespace headway::origin
