// A worker's end of the file service. Only that worker touches it, and it makes no system call.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/base/list.hpp"
#include "engine/base/pool.hpp"
#include "engine/origin/ticket.hpp"

namespace headway::origin {

struct Channel;
class FileClient;

// The base of something that waits for one answer at a time.
class Waiter : public ListHook<FileClient> {
 public:
  Waiter() = default;
  Waiter(const Waiter&) = delete;
  Waiter& operator=(const Waiter&) = delete;
  ~Waiter() { stop_waiting(); }

  void stop_waiting() {
    unlink();
    if (ticket_ != nullptr) ticket_->waiter = nullptr;
    ticket_ = nullptr;
  }

 private:
  friend class FileClient;

  Ticket* ticket_ = nullptr;
};

// A null `waiter` asks in the background. When the tickets have run out such a request is dropped, while a waiter
// stands in line and is told `busy` once there are some again.
class FileClient {
 public:
  struct Answer {
    Waiter* waiter;
    Outcome outcome;
  };

  FileClient(Channel& channel, std::uint64_t read_ahead);

  // Has the file checked against the disk, and loaded if the store lacks it as it is now.
  void fetch_object(RootId root, std::string_view path, Instant now, Waiter* waiter);
  void fetch_chunks(const ChunkRun& run, Waiter* waiter);

  // Whether next_answer() could have anything to give.
  [[nodiscard]] bool expecting() const { return tickets_.available() < tickets_per_worker || !line_.empty(); }
  [[nodiscard]] std::optional<Answer> next_answer();

  // How many chunks are worth asking for at once, for the size of the store.
  [[nodiscard]] std::uint64_t read_ahead() const { return read_ahead_; }
  [[nodiscard]] PoolUse use() const { return tickets_.use(); }
  // Requests that found no ticket.
  [[nodiscard]] std::uint64_t shortages() const { return shortages_; }

 private:
  Ticket* take_ticket(std::size_t leaving, Waiter* waiter);
  void send(Ticket& ticket);

  Channel& channel_;
  Pool<Ticket>& tickets_;
  List<Waiter, FileClient> line_;
  std::uint64_t read_ahead_;
  std::uint64_t shortages_ = 0;
};

}  // namespace headway::origin
