//! The loop that claims jobs, runs each in its own task, and reports them back in batches.
//!
//! Every lane has its own number of slots, so a slow endpoint or account fills only its own. Between
//! two ticks of the timer it looks only at the lanes in which something has happened, so a hundred
//! quiet shops cost a busy one nothing. Each round takes whatever has happened during the one before.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use tokio::sync::watch;
use tokio::task::{self, JoinError, JoinHandle, JoinSet};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::{CurrentWorker, Worker, failed};
use crate::domain::{Job, JobKind};
use crate::store::{self, Claimed, Finished, Lane, Store};

/// A dead instance's jobs are taken over after this long. A live instance renews its leases.
const LEASE: time::Duration = time::Duration::seconds(15);
const RENEW_EVERY: Duration = Duration::from_secs(4);
/// Finds jobs that have come due, and those that other instances wrote and left.
const TIMER: Duration = Duration::from_millis(500);
const SHUTDOWN_GRACE: Duration = Duration::from_secs(3);

/// What the dispatcher asks of a [`Worker`].
trait Work: Send + Sync + 'static {
    /// How many jobs of each lane may run at once.
    fn lanes(&self) -> HashMap<Lane, i32>;
    fn standing_jobs(&self) -> Vec<Job>;
    fn perform(&self, job: Claimed) -> impl Future<Output = Finished> + Send;
}

impl Work for Worker {
    fn lanes(&self) -> HashMap<Lane, i32> {
        Self::lanes(self)
    }

    fn standing_jobs(&self) -> Vec<Job> {
        Self::standing_jobs(self)
    }

    fn perform(&self, job: Claimed) -> impl Future<Output = Finished> + Send {
        Self::perform(self, job)
    }
}

/// A backup may have gigabytes to send over a slow line.
fn longest_turn(kind: JobKind) -> Duration {
    Duration::from_mins(if kind == JobKind::Backup { 12 * 60 } else { 15 })
}

/// Queues the standing jobs, and then works in the background until `stop` is cancelled.
pub async fn start(store: Store, worker: CurrentWorker, stop: CancellationToken) -> JoinHandle<()> {
    Dispatcher::new(store).start(worker, stop).await
}

struct Dispatcher {
    store: Store,
    /// The free slots of each lane.
    free: HashMap<Lane, i32>,
    /// Not yet queued.
    standing: Vec<Job>,
    tasks: JoinSet<Finished>,
    running: HashMap<task::Id, Claimed>,
    /// Not yet reported to the store.
    finished: Vec<Finished>,
    /// The lanes that may have jobs due.
    wakeups: HashSet<Lane>,
    /// When all lanes were last looked at.
    swept_at: Option<Instant>,
    renewed_at: Instant,
}

impl Dispatcher {
    fn new(store: Store) -> Self {
        Self {
            store,
            free: HashMap::new(),
            standing: Vec::new(),
            tasks: JoinSet::new(),
            running: HashMap::new(),
            finished: Vec::new(),
            wakeups: HashSet::new(),
            swept_at: None,
            renewed_at: Instant::now(),
        }
    }

    async fn start(
        mut self,
        mut current: watch::Receiver<Arc<impl Work>>,
        stop: CancellationToken,
    ) -> JoinHandle<()> {
        let worker = self.follow(&mut current);
        // The loop tries again, and reports a failure.
        let _ = self.queue_standing_jobs().await;
        tokio::spawn(self.run(worker, current, stop))
    }

    /// A job is performed by the worker whose lanes it was claimed for.
    async fn run<W: Work>(
        mut self,
        mut worker: Arc<W>,
        mut current: watch::Receiver<Arc<W>>,
        stop: CancellationToken,
    ) {
        while !stop.is_cancelled() {
            if current.has_changed().unwrap_or(false) {
                worker = self.follow(&mut current);
            }
            match self.finish_and_claim().await {
                Ok(jobs) => jobs.into_iter().for_each(|job| self.spawn(job, Arc::clone(&worker))),
                Err(error) => {
                    tracing::warn!("cannot reach the job queue: {error}");
                    sleep(TIMER).await;
                }
            }
            let tick = sleep(self.until_tick());
            tokio::select! {
                Some(ended) = self.tasks.join_next_with_id() => self.collect(ended),
                lanes = self.store.new_jobs() => self.wakeups.extend(lanes),
                () = tick => {}
                () = stop.cancelled() => {}
            }
            while let Some(ended) = self.tasks.try_join_next_with_id() {
                self.collect(ended);
            }
            self.wakeups.extend(self.store.new_jobs().now_or_never().into_iter().flatten());
        }
        self.wind_down().await;
    }

    /// Takes on the current worker's lanes. The jobs that are running keep their slots.
    fn follow<W: Work>(&mut self, current: &mut watch::Receiver<Arc<W>>) -> Arc<W> {
        let worker = Arc::clone(&current.borrow_and_update());
        self.free = worker.lanes();
        for job in self.running.values() {
            self.free.entry(job.lane.clone()).and_modify(|free| *free -= 1);
        }
        self.standing = worker.standing_jobs();
        self.swept_at = None;
        worker
    }

    /// Reports what has finished, keeps what is running, and claims what there is room for.
    async fn finish_and_claim(&mut self) -> store::Result<Vec<Claimed>> {
        if self.renewed_at.elapsed() > RENEW_EVERY && !self.running.is_empty() {
            self.store.renew(&self.running.values().collect::<Vec<_>>(), LEASE).await?;
            self.renewed_at = Instant::now();
        }
        self.queue_standing_jobs().await?;
        self.wakeups.extend(self.store.finish(&self.finished).await?);
        self.finished.clear();
        if self.until_tick().is_zero() {
            self.swept_at = Some(Instant::now());
            self.wakeups = self.free.keys().cloned().collect();
        }
        let room = self.wakeups.iter().filter_map(|lane| Some((lane, *self.free.get(lane)?)));
        let room = Vec::from_iter(room.filter(|(_, free)| *free > 0));
        let claimed = self.store.claim(&room, LEASE).await?;
        for job in &claimed {
            *self.free.entry(job.lane.clone()).or_default() -= 1;
        }
        // A lane that is full may have more jobs waiting.
        self.wakeups.retain(|lane| self.free.get(lane).is_some_and(|free| *free <= 0));
        Ok(claimed)
    }

    async fn queue_standing_jobs(&mut self) -> store::Result<()> {
        if !self.standing.is_empty() {
            self.store.enqueue(self.standing.clone()).await?;
            self.standing.clear();
        }
        Ok(())
    }

    fn until_tick(&self) -> Duration {
        self.swept_at.map_or(Duration::ZERO, |at| TIMER.saturating_sub(at.elapsed()))
    }

    fn spawn(&mut self, job: Claimed, worker: Arc<impl Work>) {
        let span = tracing::info_span!(
            "job",
            kind = job.lane.kind.as_str(),
            subject = &*job.task.columns().subject
        );
        let own = job.clone();
        let bounded = async move {
            let turn = timeout(longest_turn(own.lane.kind), worker.perform(own.clone())).await;
            turn.unwrap_or_else(|_| failed(own, "it took too long"))
        };
        self.running.insert(self.tasks.spawn(bounded.instrument(span)).id(), job);
    }

    fn collect(&mut self, ended: Result<(task::Id, Finished), JoinError>) {
        let id = ended.as_ref().map_or_else(JoinError::id, |(id, _)| *id);
        let Some(job) = self.running.remove(&id) else { return };
        self.free.entry(job.lane.clone()).and_modify(|free| *free += 1);
        self.finished.push(match ended {
            Ok((_, finished)) => finished,
            Err(error) if error.is_panic() => failed(job, "it panicked"),
            Err(_) => Finished { job, again_in: Some(time::Duration::ZERO), attempt: None },
        });
    }

    /// Gives running jobs a moment, then hands them back so that no one waits for their leases.
    async fn wind_down(mut self) {
        if timeout(SHUTDOWN_GRACE, self.collect_all()).await.is_err() {
            self.tasks.abort_all();
            self.collect_all().await;
        }
        if self.store.finish(&self.finished).await.is_err() {
            tracing::warn!("some jobs will run again when their leases end");
        }
    }

    async fn collect_all(&mut self) {
        while let Some(ended) = self.tasks.join_next_with_id().await {
            self.collect(ended);
        }
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::mpsc;

    use super::*;
    use crate::domain::Task;
    use crate::store::private::PrivatePostgres;
    use crate::store::{Address, Subscriptions};

    /// Says which jobs it starts.
    struct Reporter(mpsc::UnboundedSender<String>);

    impl Work for Reporter {
        fn lanes(&self) -> HashMap<Lane, i32> {
            let lane = |retry| (Lane { kind: JobKind::Close, target: String::new(), retry }, 1);
            [lane(false), lane(true)].into()
        }

        fn standing_jobs(&self) -> Vec<Job> {
            Vec::new()
        }

        async fn perform(&self, job: Claimed) -> Finished {
            let subject = job.task.columns().subject.into_owned();
            self.0.send(format!("{subject} {}", job.attempts)).unwrap();
            assert_ne!(subject, "panics", "on purpose");
            Finished { job, again_in: None, attempt: None }
        }
    }

    #[tokio::test]
    async fn a_job_that_panics_is_tried_again_and_holds_up_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let postgres = PrivatePostgres::start_in(folder.path()).await.unwrap();
        let subscriptions = Subscriptions::default();
        let store =
            Store::new(Address::new(&postgres.url("postgres"), None).unwrap(), 4, subscriptions);
        store.begin_migration().await.unwrap().run().await.unwrap();
        for subject in ["panics", "works"] {
            store
                .enqueue(vec![Job::new(Task::Close { order_id: subject.to_owned() })])
                .await
                .unwrap();
        }

        let (started, mut starts) = mpsc::unbounded_channel();
        let worker = watch::Sender::new(Arc::new(Reporter(started)));
        let stop = CancellationToken::new();
        let running = Dispatcher::new(store).start(worker.subscribe(), stop.clone()).await;

        for expected in ["panics 1", "works 1", "panics 2"] {
            let start = timeout(Duration::from_secs(30), starts.recv()).await.unwrap();
            assert_eq!(start.as_deref(), Some(expected));
        }
        stop.cancel();
        running.await.unwrap();
    }
}
