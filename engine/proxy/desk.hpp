// The proxy service's end of every worker's channel. Only that thread touches it, but for client().
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <unordered_map>
#include <vector>

#include "engine/cache/store.hpp"
#include "engine/proxy/client.hpp"
#include "engine/proxy/downstream.hpp"

namespace headway::proxy {

struct WorkerNews;

// It must outlive the workers and the ports, which hold its pieces.
class Desk {
 public:
  class Handler {
   public:
    virtual void on_request(Downstream& downstream) = 0;
    // It has more content to read, or more room.
    virtual void on_progress(Downstream& downstream) = 0;
    // Called once for each on_request(), answered or not. `downstream` must not be touched afterwards.
    virtual void on_hang_up(Downstream& downstream) = 0;

   protected:
    ~Handler() = default;
  };

  explicit Desk(cache::Store& store);
  Desk(const Desk&) = delete;
  Desk& operator=(const Desk&) = delete;
  ~Desk();

  // Once for each worker, from any thread.
  [[nodiscard]] Client client(std::size_t worker) const;

  // Takes the workers' news, and frees the pieces that have come back with their keepers. False if there was none.
  bool receive(Handler& handler);
  // Sends what the downstreams have been given since the last call.
  void flush();

  [[nodiscard]] std::size_t downstreams() const { return downstreams_.size(); }
  // Times that news had to wait for room in a worker's ring.
  [[nodiscard]] std::uint64_t ring_full_count() const { return ring_full_count_; }

 private:
  void take(const WorkerNews& news, Wicket& wicket, Handler& handler);

  cache::Store& store_;
  std::vector<std::unique_ptr<Wicket>> wickets_;
  std::unordered_map<const Line*, std::unique_ptr<Downstream>> downstreams_;
  std::uint64_t ring_full_count_ = 0;
};

}  // namespace headway::proxy
