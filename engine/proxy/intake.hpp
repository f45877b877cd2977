// Writes one reply into the store as it arrives.
#pragma once

#include <cstdint>

#include "engine/proxy/context.hpp"
#include "engine/proxy/errand.hpp"
#include "engine/proxy/spool.hpp"

namespace headway::proxy {

// A response is published only once all of it has come, so one that is cut short leaves nothing behind. The exception
// is a range under a strong validator, each chunk of which is of use by itself.
class Intake {
 public:
  // The arguments must outlive it.
  Intake(Context& context, const Inquiry& inquiry, const Reply& reply, Instant requested);
  Intake(const Intake&) = delete;
  Intake& operator=(const Intake&) = delete;
  ~Intake();

  // Stores what it can. False if it is waiting for room, and is to be called again soon.
  [[nodiscard]] bool take(const Spool& spool, bool ended);
  void abandon();
  // It publishes no head from now on. It still stores chunks, for those who are reading the response.
  void forgo() { forgone_ = true; }

  [[nodiscard]] bool active() const { return active_; }
  [[nodiscard]] bool published() const { return published_; }
  [[nodiscard]] bool publishes() const { return published_ || (active_ && !forgone_); }
  // The store has promised to keep all of the body, so the fetch need not wait for its readers.
  [[nodiscard]] bool keeps_all() const { return keeps_all_; }
  // What lies before this is sure to be in the store for as long as the intake lives.
  [[nodiscard]] std::uint64_t kept() const { return kept_; }
  // It needs nothing that lies before this.
  [[nodiscard]] std::uint64_t settled() const { return active_ ? next_chunk_ * chunk_size : open_end; }

 private:
  Put store(const Spool& spool, bool ended);
  Put publish_head();
  Put store_chunks(const Spool& spool, bool ended);
  Put publish(ByteView inline_body);
  bool reserve(std::uint64_t chunks);
  void claim();

  Context& context_;
  const Inquiry& inquiry_;
  const Reply& reply_;
  const Response& response_;
  Instant requested_;
  Instant give_up_at_ = never;
  std::uint64_t next_chunk_;
  std::uint64_t kept_ = 0;
  bool piecemeal_;
  bool active_ = true;
  bool published_ = false;
  bool keeps_all_ = false;
  bool forgone_ = false;
  bool claimed_ = false;
};

}  // namespace headway::proxy
