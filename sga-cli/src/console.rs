//! Runs a command on a thread of its own, while this one prints for it and shows its progress.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

/// Expressions are walked recursively, and a main thread has as little as 1 MiB.
pub const STACK_BYTES: usize = 256 << 20;
const TICK: Duration = Duration::from_millis(100);
/// A run shorter than this shows no spinner.
const FIRST_SPIN: Duration = Duration::from_millis(400);
/// A log gets its first line after this long, and later ones at the interval.
const FIRST_LINE: Duration = Duration::from_secs(3);
const LINE_INTERVAL: Duration = Duration::from_secs(10);

enum Message {
    Output(String),
    Note(String),
    Step(String),
}

/// A command's way to the user.
pub struct Console(Sender<Message>);

impl Console {
    /// Lines for stdout.
    pub fn print(&self, text: impl ToString) {
        self.send(Message::Output(text.to_string()));
    }

    /// Lines for stderr.
    pub fn note(&self, text: impl ToString) {
        self.send(Message::Note(text.to_string()));
    }

    /// Tells what the command is doing now, in case it takes long.
    pub fn step(&self, step: &str) {
        self.send(Message::Step(step.to_owned()));
    }

    fn send(&self, message: Message) {
        // The receiver is gone only when the process is about to exit.
        let _ = self.0.send(message);
    }
}

/// Runs `work` to its end. Its error is text for stderr, unless all has been said. Gives the exit status.
pub fn attend(work: impl FnOnce(&Console) -> Result<(), String> + Send + 'static) -> u8 {
    let (sender, receiver) = mpsc::channel();
    let worker = thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || work(&Console(sender)));
    let outcome = worker
        .map_err(|error| format!("error: cannot start a thread: {error}"))
        .and_then(|worker| {
            let printed = relay(&receiver);
            worker
                .join()
                .unwrap_or(Err("error: this is a bug in sga".into()))?;
            match printed {
                // A reader such as `head` has all that it wants.
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                    Err(format!("error: cannot write to stdout: {error}"))
                }
                _ => Ok(()),
            }
        });
    outcome.map_or_else(
        |text| {
            if !text.is_empty() {
                to_stderr(&text);
            }
            1
        },
        |()| 0,
    )
}

/// Runs `work` on this thread, and gives its output and its notes. All text is without colours.
pub fn collect(
    work: impl FnOnce(&Console) -> Result<(), String>,
) -> Result<(String, Vec<String>), String> {
    let plain = |text: &str| anstream::adapter::strip_str(text).to_string();
    let (sender, receiver) = mpsc::channel();
    work(&Console(sender)).map_err(|error| plain(&error))?;
    let (mut output, mut notes) = (String::new(), Vec::new());
    for message in receiver {
        match message {
            Message::Output(text) => output += &text,
            Message::Note(text) => notes.push(plain(&text)),
            Message::Step(_) => {}
        }
    }
    Ok((output, notes))
}

/// Goes on after stdout fails, so that the command still writes its files.
fn relay(receiver: &Receiver<Message>) -> io::Result<()> {
    let (mut progress, mut printed) = (Progress::new(), Ok(()));
    loop {
        match receiver.recv_timeout(TICK) {
            Ok(Message::Output(text)) => {
                progress.clear();
                printed = printed.and_then(|()| writeln!(io::stdout(), "{}", text.trim_end()));
            }
            Ok(Message::Note(text)) => {
                progress.clear();
                to_stderr(&text);
            }
            Ok(Message::Step(step)) => {
                progress.step = step;
                progress.show();
            }
            Err(RecvTimeoutError::Timeout) => progress.show(),
            Err(RecvTimeoutError::Disconnected) => {
                progress.clear();
                return printed;
            }
        }
    }
}

/// Drops colours where they are not wanted. A failure has nowhere to be reported.
fn to_stderr(text: &str) {
    let _ = writeln!(anstream::stderr(), "{text}");
}

struct Progress {
    start: Instant,
    step: String,
    spinner: Option<ProgressBar>,
    next_line: Duration,
}

impl Progress {
    fn new() -> Self {
        Self {
            start: Instant::now(),
            step: "working".into(),
            spinner: None,
            next_line: FIRST_LINE,
        }
    }

    fn show(&mut self) {
        let elapsed = self.start.elapsed();
        let line = format!("[{} s] {}", elapsed.as_secs(), self.step);
        if io::stderr().is_terminal() {
            if elapsed >= FIRST_SPIN {
                let spinner = self.spinner.get_or_insert_with(ProgressBar::new_spinner);
                spinner.set_message(line);
                spinner.tick();
            }
        } else if elapsed >= self.next_line {
            to_stderr(&line);
            self.next_line = elapsed + LINE_INTERVAL;
        }
    }

    fn clear(&mut self) {
        if let Some(spinner) = self.spinner.take() {
            spinner.finish_and_clear();
        }
    }
}
