#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "dplane/ports/memif/protocol.hpp"
#include "dplane/wire/octets.hpp"
#include "shared/file_descriptor.hpp"
#include "shared/result.hpp"

namespace hnbgw::dplane::memif {

struct SharedRing {
    RingHeader* header;
    std::uint16_t size;
    FileDescriptor interrupt;
};

/// One client's memory. It stays mapped for as long as any worker holds on to it.
class Connection {
public:
    Connection() = default;
    Connection(const Connection&) = delete;
    ~Connection();

    [[nodiscard]] Result<> add_region(const AddRegion& region, FileDescriptor memory);
    [[nodiscard]] Result<> add_ring(const AddRing& ring, FileDescriptor interrupt, unsigned most_rings);
    /// Once the client has described it all.
    [[nodiscard]] Result<> complete(unsigned queues);

    [[nodiscard]] std::span<const Octets> regions() const { return regions_; }
    [[nodiscard]] std::span<const SharedRing> to_server() const { return to_server_; }
    [[nodiscard]] std::span<const SharedRing> to_client() const { return to_client_; }

private:
    std::vector<Octets> regions_;
    std::vector<SharedRing> to_server_;
    std::vector<SharedRing> to_client_;
};

/// What a client can connect to, and where workers find the connection.
class Interface {
public:
    Interface(std::uint32_t id, const Secret& secret, unsigned queues)
        : id(id), secret(secret), queues(queues) {}

    /// Null when the client has gone.
    void publish(std::shared_ptr<const Connection> connection) {
        const std::lock_guard lock(mutex_);
        connection_.swap(connection);
        generation_.fetch_add(1, std::memory_order_relaxed);
    }

    /// Changes whenever the connection does, so that workers need the lock only then.
    [[nodiscard]] unsigned generation() const { return generation_.load(std::memory_order_relaxed); }

    [[nodiscard]] std::shared_ptr<const Connection> connection() const {
        const std::lock_guard lock(mutex_);
        return connection_;
    }

    const std::uint32_t id;
    const Secret secret;  ///< All zeros admits anyone
    const unsigned queues;

private:
    alignas(64) std::atomic<unsigned> generation_{0};
    alignas(64) mutable std::mutex mutex_;
    std::shared_ptr<const Connection> connection_;
};

}  // namespace hnbgw::dplane::memif
