// A worker's end of the proxy service. Only that worker touches it. It allocates nothing and makes no system call.
#pragma once

#include <cstddef>
#include <string_view>

#include "engine/base/list.hpp"
#include "engine/base/pool.hpp"
#include "engine/base/units.hpp"
#include "engine/cache/store.hpp"
#include "engine/proxy/order.hpp"
#include "engine/proxy/piece.hpp"

namespace headway::proxy {

class Client;
struct Line;
struct WorkerNews;

// While lines or wide buffers are scarce, each of their holders is looked at this often.
inline constexpr Duration look_interval = std::chrono::seconds{8};

// The base of something that has one order in hand at a time.
class Relay : public ListHook<Client>, public ListHook<Line> {
 public:
  Relay() = default;
  Relay(const Relay&) = delete;
  Relay& operator=(const Relay&) = delete;
  ~Relay() { hang_up(); }

  [[nodiscard]] bool on_line() const { return line_ != nullptr; }
  [[nodiscard]] bool has_wide_buffer() const;
  // Needed after the last piece too. Pieces that a send queue holds stay valid.
  void hang_up();

  // The rest needs on_line().

  // Takes as much of the request's content as there is room for. Client::next_ready() tells of more room.
  [[nodiscard]] std::size_t upload(std::string_view content);
  [[nodiscard]] std::size_t upload_room() const;
  void end_upload();

  // The next piece of the response, if it has come.
  [[nodiscard]] Piece* front() const;
  // Drops the relay's reference to it, which lets the service send more. So pop only as the client makes room.
  void pop();

  // Bytes given to the service and taken from it.
  [[nodiscard]] std::uint64_t moved() const;

 private:
  friend class Client;

  [[nodiscard]] bool holds_up_its_line() const;

  Client* client_ = nullptr;
  Line* line_ = nullptr;
};

// It must outlive its relays.
class Client {
 public:
  struct Shortages {
    std::uint64_t wide_buffers = 0;  // orders that wanted one and found none
    std::uint64_t ring = 0;          // loops in which news had to wait for room
  };

  Client(Channel& channel, cache::Reader& store) : channel_(channel), store_(store) {}

  // Copies the order. False if there is no line free, or no buffer for so long a head.
  [[nodiscard]] bool order(const Order& order, Relay& relay);
  // For Purpose::refresh. It leaves a quarter of the lines to clients that wait.
  [[nodiscard]] bool order_in_background(const Order& order);

  // Whether exchange_news() could have anything to do.
  [[nodiscard]] bool active() const { return active_; }
  // Once a loop while active(): sends what has changed, and takes what has come.
  void exchange_news();
  // A relay that has new pieces, or new room to upload.
  [[nodiscard]] Relay* next_ready() { return ready_.empty() ? nullptr : &ready_.pop_front(); }
  // A relay that is due a look: it holds something scarce, and has pieces or room that it has not used. Call it when
  // none is ready.
  [[nodiscard]] Relay* next_laggard(Instant now);

  [[nodiscard]] PoolUse line_use() const;
  [[nodiscard]] PoolUse wide_buffer_use() const;
  [[nodiscard]] const Shortages& shortages() const { return shortages_; }

 private:
  friend class Relay;

  Line* open_line(const Order& order);
  void retire(Line& line);
  void note_change(Line& line);
  bool tell(const WorkerNews& news);
  void send_news();
  void take_news();

  Channel& channel_;
  cache::Reader& store_;
  List<Line, Client> changed_;
  List<Relay, Client> ready_;
  List<Relay, Line> holders_;  // those that have never been looked at, and then the rest in the order of their looks
  std::size_t lines_leaving_ = 0;
  std::size_t wide_buffers_leaving_ = 0;
  std::size_t pieces_held_ = 0;
  Shortages shortages_;
  bool active_ = false;
};

}  // namespace headway::proxy
